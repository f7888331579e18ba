/* Text files as editors save them. */
#pragma once

#include "base/buffer.h"
#include "base/text.h"

/* Appends the text as UTF-8, without a byte order mark. It may be UTF-8 or UTF-16. Returns NULL,
 * or what is wrong with it. */
const char *text_to_utf8(struct span text, struct buffer *out);
