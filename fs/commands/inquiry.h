/* Asking a mount about a path in it, without touching that path.
 *
 * To the cache, the kernel's lookup of a name is a look or a miss, so asking about a key would
 * change the answer. The path is therefore followed only as far as the mount point, and the daemon
 * is given the rest. */
#pragma once

#include "base/buffer.h"
#include "protocol.h"

/* Puts the question, and returns the descriptor from which to read the answer. Or it complains,
 * and returns -1. A link at the end of the path is followed, except for TOPIC_WHY. */
int inquire(const char *path, enum topic topic, struct status *status);

/* These return an exit status. The second explains errno, after a question failed. */
int read_answer(int fd, struct buffer *answer);
int complain_of_question(const char *action);
