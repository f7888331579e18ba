/* Messages for people: the reason for an error, and the log. The core prints neither. */
#pragma once

#include "base/text.h"
#include "ebbfs.h"

struct logger {
    ebbfs_log_fn *write; /* NULL: silent */
    void *context;
};

/* Fills `error`, which may be NULL. */
__attribute__((format(printf, 2, 3))) void explain(struct ebbfs_error *error, const char *format,
                                                   ...);

/* Explains, and yields `code`. */
#define fail(error, code, ...) (explain(error, __VA_ARGS__), (code))

/* -EINVAL, with "unknown <what> 'typed'; did you mean ...?". */
int refuse_unknown(const char *what, const struct suggestion *suggestion,
                   struct ebbfs_error *error);

__attribute__((format(printf, 3, 4))) void
log_message(const struct logger *logger, enum ebbfs_log_level level, const char *format, ...);

#define refuse_null(error) fail(error, -EINVAL, "an argument is NULL")
