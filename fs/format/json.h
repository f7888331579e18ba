/* The JSON that the control xattrs and the subcommands give. Its fields are a stable interface. */
#pragma once

#include "base/buffer.h"
#include "base/text.h"
#include "protocol.h"

/* A byte that is not UTF-8 becomes the lone surrogate \udc80 to \udcff, as Python's os.fsdecode()
 * makes it, so that no two keys look the same. */
void json_string(struct buffer *out, struct span text);

void json_status(struct buffer *out, const struct status *status);
/* `key` may be NULL. */
void json_info(struct buffer *out, const struct span *key, const struct ebbfs_info *info);
