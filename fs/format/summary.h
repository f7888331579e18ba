/* A mount's status for a person, as `ebbfs stats` and `ebbfs top` show it. */
#pragma once

#include "format/terminal.h"
#include "protocol.h"

void summarize(struct buffer *out, const struct style *style, const char *mountpoint,
               const struct status *status);
