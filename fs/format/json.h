/* The JSON that the control xattrs and the subcommands give. Its fields are a stable interface. */
#pragma once

#include "base/buffer.h"
#include "base/text.h"
#include "protocol.h"

void json_string(struct buffer *out, struct span text);
/* A further field of an object, with its comma. NEVER is null. */
void json_add_time(struct buffer *out, const char *name, int64_t time);

void json_status(struct buffer *out, const struct status *status);
/* `key` may be NULL. */
void json_info(struct buffer *out, const struct span *key, const struct ebbfs_info *info);
