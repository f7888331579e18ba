/* What went lately, and why: the answers of `ebbfs why`.
 *
 * Keeping paths would cost each eviction a copy, and take RAM without bound. Nobody lists the
 * history, though: they come with a key. So a record has only a hash of its path. A unit is one
 * record, which also answers for every key below it. Only a mount keeps a history. */
#pragma once

#include "eviction/eviction.h"

enum {
    HISTORY_LENGTH = 10000
};

struct departure {
    int64_t time;               /* by the wall clock */
    struct ebbfs_totals values; /* that went under this name */
    enum removal cause;
    bool was_directory;
    bool was_unit;
    bool was_broken;
    bool had_relatives;
};

/* Call before the name is removed. NULL stands for the root, when it is emptied as a unit. */
void history_record(struct eviction *eviction, const struct name *name, enum removal cause);
/* A key that came back and is absent again was deleted by a caller, whatever happened before. */
void history_note_arrival(struct eviction *eviction, const struct name *name);

/* Whether something of this path_hash() went lately. */
bool history_has(const struct eviction *eviction, uint64_t path);
/* What became of a key that is absent, or NULL. `went` is the start of the key that names what
 * went: all of it, or a directory that took it along. */
const struct departure *history_find(const struct eviction *eviction, struct span key,
                                     struct span *went);
