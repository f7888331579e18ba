/* zstd, on one piece at a time. Each context is made when it is first used; start with NULL. */
#pragma once

#include "base/report.h"

struct compressor;
struct expander;

int compression_load(struct ebbfs_error *error);

/* Returns the size of what it wrote, or 0 if that would be more than `room`. */
size_t compress_piece(struct compressor **compressor, struct span plain, void *out, size_t room);
void compressor_free(struct compressor *compressor);

/* -EBADMSG unless it gives exactly `size` bytes. */
int expand_piece(struct expander **expander, struct span packed, void *out, size_t size);
void expander_free(struct expander *expander);
