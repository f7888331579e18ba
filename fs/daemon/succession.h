/* What a supervisor and its daemons share. After `ebbfs restart` they are different programs, so
 * all of this may grow, but never change.
 *
 *   daemon                          supervisor
 *   loads the store      READY  ->
 *   serves               <- GO
 *   closes the store     RESTING ->   starts the installed program, and once that is READY:
 *   exits                <- QUIT      or, if that fails:
 *   starts again         <- GO
 *
 * A daemon that was unmounted or told to stop says ENDING. One whose socket just closes has died.
 */
#pragma once

#include <poll.h>
#include <sys/socket.h>

#include "daemon/session.h"
#include "index/ledger.h"

/* The descriptors that a daemon is started with. Until it is ready, its standard error is a pipe,
 * from which the supervisor learns why it failed. */
enum {
    SUPERVISOR_FD = 3,
    DEVICE_FD,
    SUCCESSION_FD,
    LOG_FD,
    FIRST_FREE_FD
};

enum message {
    MESSAGE_NONE = 0,
    MESSAGE_READY = 'r',
    MESSAGE_GO = 'g',
    MESSAGE_RESTING = 'h',
    MESSAGE_QUIT = 'q',
    MESSAGE_ENDING = 'e'
};

/* Whether a rename has happened cannot be told from the names alone. */
struct rename_intent {
    uint64_t request;
    handle_t moved;
};

/* At the start of SUCCESSION_FD, with the ledger at LEDGER_OFFSET. */
struct succession {
    struct greeting greeting;
    uint32_t epoch; /* rises each time that a daemon starts to serve */
    uint64_t restarts;
    _Atomic uint64_t requests;  /* that the present daemon has read */
    uint64_t attempts;          /* of `ebbfs restart` */
    struct ebbfs_error failure; /* of the last; empty if it succeeded */
    struct rename_intent renames[1024];
};

#define LEDGER_OFFSET (64 * KIB)
/* Nearly all of it stays a hole. A later ledger may be larger. */
#define SUCCESSION_SIZE GIB

_Static_assert(sizeof(struct succession) <= LEDGER_OFFSET, "they would overlap");
_Static_assert(LEDGER_OFFSET + sizeof(struct ledger) <= SUCCESSION_SIZE, "it would not fit");

static inline void tell(int socket, enum message message)
{
    send(socket, &(char){(char)message}, 1, MSG_NOSIGNAL);
}

/* MESSAGE_NONE if the other side is gone. */
static inline enum message hear(int socket)
{
    char message = MESSAGE_NONE;
    return recv(socket, &message, 1, 0) == 1 ? (enum message)message : MESSAGE_NONE;
}

static inline bool has_hung_up(int fd)
{
    struct pollfd state = {.fd = fd};
    return poll(&state, 1, 0) != 0;
}
