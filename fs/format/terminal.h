/* Bars and colour, for a terminal only, and text that is safe on one. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"
#include "base/text.h"

struct style {
    bool is_terminal;
    bool colour; /* not under NO_COLOR */
    bool unicode;
    uint32_t columns;
    uint32_t rows;
};

enum tone {
    TONE_PLAIN = 0,
    TONE_BOLD = 1,
    TONE_DIM = 2,
    TONE_WARNING = 33,
    TONE_ACCENT = 36
};

struct style style_of(int fd);
void add_tone(struct buffer *out, const struct style *style, enum tone tone);
/* Takes `width` columns. */
void add_bar(struct buffer *out, const struct style *style, uint64_t part, uint64_t whole,
             uint32_t width);

/* One column for each value, scaled to the largest. */
void add_sparkline(struct buffer *out, const struct style *style, const uint64_t *values,
                   size_t count);
/* A backslash is doubled, and each byte of anything unprintable becomes \xHH, as printf reads it.
 */
void add_escaped(struct buffer *out, struct span text);

/* For printable text. The locale may be missing, so the widths of wide characters are a guess. */
uint32_t text_columns(struct span text);
/* Printable text in at most `width` columns, with its middle left out if need be. */
void add_shortened(struct buffer *out, const struct style *style, struct span text, uint32_t width);
/* Printable text that starts at column `indent`. A terminal gets it broken into lines that do. */
void add_wrapped(struct buffer *out, const struct style *style, struct span text, uint32_t indent);

/* One line on standard error that is redrawn in place. Start with only `label` set. */
struct progress {
    const char *label;
    int64_t next_draw;
};

void progress_show(struct progress *progress, uint64_t done, uint64_t all);
/* Erases the line. */
void progress_end(struct progress *progress);
