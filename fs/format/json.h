/* The JSON that the control xattrs and the subcommands give. Its fields are a stable interface. */
#pragma once

#include "base/buffer.h"
#include "base/text.h"
#include "protocol.h"

void json_status(struct buffer *out, const struct status *status);
/* `key` may be NULL. */
void json_info(struct buffer *out, const struct span *key, const struct ebbfs_info *info);
