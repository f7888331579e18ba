/* The output of `ebbfs why`. */
#pragma once

#include "format/terminal.h"
#include "upkeep/explanation.h"

/* For a key that is present or gone. */
void why_as_text(struct buffer *out, const struct style *style,
                 const struct explanation *explanation, const struct ebbfs_stats *stats,
                 int64_t now);
void why_as_json(struct buffer *out, const struct explanation *explanation);
