/* The daemon's log: standard error until it detaches, and syslog if it is going to. */
#pragma once

#include "base/report.h"

extern const struct logger daemon_log;

/* Takes in libfuse's messages too. */
void log_open(enum ebbfs_log_level level, bool to_syslog);

/* -EINVAL lists the levels. */
int log_parse_level(struct span text, enum ebbfs_log_level *level, struct ebbfs_error *error);
