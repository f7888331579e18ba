/* The ledger: what one daemon must know to take a live mount over from another.
 *
 * It lies in memory that outlives the daemon, and holds no keys or bytes. Only a supervised mount
 * has one; all that follows does nothing when given NULL. It answers two questions.
 *
 * Which node did a handle mean? The kernel goes on using the handles that it was given. So each
 * slot has a seat, which names the node that was last given out from it. The next daemon loads that
 * node into the same slot, and gives every other slot a newer generation.
 *
 * What is out of date in the manifest? Programs go on running, and must not find the old value of a
 * key that they have replaced, or a file that they deleted. So each such change is noted until it
 * is committed, and the next daemon drops what the notes name. To a program that is an eviction.
 *
 * The daemon can die between any two stores, so each change here takes effect with a single one.
 * The cache's lock guards it. Old and new programs share it: a new layout needs a new version. */
#pragma once

#include "index/pool.h"

enum {
    LEDGER_VERSION = 1,
    SEAT_LIMIT = 1 << 24,
    /* Writers wait for a commit long before this. One huge unit can pass it, but its first note,
     * which is for its top, says it all. */
    NOTE_LIMIT = 1 << 18
};

enum writing {
    WRITING_NONE,
    WRITING_OPEN,  /* there is a draft, and close() can still say that it is lost */
    WRITING_CLOSED /* a close() has returned since */
};

struct seat {
    uint64_t id; /* 0: nobody */
    uint32_t generation;
    uint32_t holds; /* too many at worst, if a daemon died amid a lookup or a forget */
    uint16_t writing;
    uint16_t was_touched; /* its times were set, which no note tells */
    uint32_t opens[2];    /* descriptors that read and that write; set only by a planned handover */
};

enum note {
    NOTE_NODE,     /* its row has old bytes or labels */
    NOTE_NAME,     /* it was removed, or leads elsewhere */
    NOTE_DIRECTORY /* it lacks an entry */
};

/* All zeros is an empty one. */
struct ledger {
    uint64_t version;
    int64_t mounted_at; /* on the timeline */
    uint64_t seats_used;
    /* These count notes: first <= sealed <= end. Those from `first` to `sealed` are in force. */
    uint64_t first;
    uint64_t sealed;
    uint64_t end;
    uint64_t notes[NOTE_LIMIT];
    struct seat seats[SEAT_LIMIT];
};

static inline uint64_t note_of(enum note kind, uint64_t id)
{
    return id << 2 | kind;
}

static inline struct seat *seat_of(struct ledger *ledger, const struct node *node)
{
    return &ledger->seats[slot_of(handle_of(node))];
}

/* Call whenever the node's holds have changed, and before its handle is given out. */
void ledger_seat(struct ledger *ledger, const struct node *node);
/* For a handle that is of no more use. It may be stale. */
void ledger_unseat(struct ledger *ledger, handle_t handle);
void ledger_touch(struct ledger *ledger, const struct node *node);

void ledger_note(struct ledger *ledger, enum note kind, uint64_t id);
/* Puts the latest notes in force all at once, or takes them back. */
void ledger_seal(struct ledger *ledger);
void ledger_retract(struct ledger *ledger);
/* A batch takes the mark as it collects the changes, and hands it in once they are committed. */
uint64_t ledger_mark(struct ledger *ledger);
void ledger_committed(struct ledger *ledger, uint64_t mark);

void ledger_draft_begun(struct ledger *ledger, const struct node *value);
void ledger_draft_closed(struct ledger *ledger, const struct node *value);
/* Returns whether there was one, and so a note that a commit must clear. */
bool ledger_draft_ended(struct ledger *ledger, const struct node *value);
