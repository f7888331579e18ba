#include "format/terminal.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/numbers.h"

#define REDRAW_INTERVAL (50 * MILLISECOND)

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && value[0] ? value : NULL;
}

/* From the names alone: the locale itself is often not installed. */
static bool speaks_utf8(void)
{
    const char *locale = variable("LC_ALL");
    locale = locale ? locale : variable("LC_CTYPE");
    locale = locale ? locale : variable("LANG");
    return locale && (strcasestr(locale, "utf-8") || strcasestr(locale, "utf8"));
}

struct style style_of(int fd)
{
    const char *term = variable("TERM");
    struct style style = {.is_terminal = isatty(fd) && !(term && strcmp(term, "dumb") == 0),
                          .unicode = speaks_utf8(),
                          .columns = 80,
                          .rows = 24};
    style.colour = style.is_terminal && !variable("NO_COLOR");
    struct winsize size;
    if (ioctl(fd, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 && size.ws_row > 0) {
        style.columns = size.ws_col;
        style.rows = size.ws_row;
    }
    return style;
}

void add_tone(struct buffer *out, const struct style *style, enum tone tone)
{
    if (style->colour)
        buffer_printf(out, "\x1b[%dm", (int)tone);
}

void add_bar(struct buffer *out, const struct style *style, uint64_t part, uint64_t whole,
             uint32_t width)
{
    const double share = whole > 0 && part < whole ? (double)part / (double)whole : part > 0;
    const uint64_t filled = max_u64(part > 0, rounded(share * width));
    add_tone(out, style, part > whole ? TONE_WARNING : TONE_ACCENT);
    for (uint32_t column = 0; column < width; column++) {
        if (column == filled) {
            add_tone(out, style, TONE_PLAIN);
            add_tone(out, style, TONE_DIM);
        }
        if (style->unicode)
            buffer_add(out, column < filled ? "█" : "░");
        else
            buffer_add(out, column < filled ? "#" : ".");
    }
    add_tone(out, style, TONE_PLAIN);
}

void add_sparkline(struct buffer *out, const struct style *style, const uint64_t *values,
                   size_t count)
{
    static const char *const blocks[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    static const char *const marks[] = {" ", "_", ".", ":", "-", "=", "+", "*", "#"};
    uint64_t peak = 1;
    for (size_t i = 0; i < count; i++)
        peak = max_u64(peak, values[i]);
    add_tone(out, style, TONE_ACCENT);
    for (size_t i = 0; i < count; i++)
        buffer_add(out, (style->unicode ? blocks : marks)[divide_up(values[i] * 8, peak)]);
    add_tone(out, style, TONE_PLAIN);
}

void add_escaped(struct buffer *out, struct span text)
{
    while (text.size > 0) {
        const struct character next = text_next(text);
        if (next.code_point == '\\')
            buffer_add(out, "\\");
        if (next.printable)
            buffer_append(out, text.bytes, next.size);
        else
            buffer_printf(out, "\\x%02x", (uint8_t)text.bytes[0]);
        text = span_skip(text, next.printable ? next.size : 1);
    }
}

static uint32_t character_columns(uint32_t point)
{
    static const uint32_t wide[][2] = {{0x1100, 0x115f},  {0x2e80, 0xa4cf}, {0xac00, 0xd7a3},
                                       {0xf900, 0xfaff},  {0xff00, 0xff60}, {0x1f300, 0x1faff},
                                       {0x20000, 0x3fffd}};
    for (size_t i = 0; i < COUNT_OF(wide); i++) {
        if (point >= wide[i][0] && point <= wide[i][1])
            return 2;
    }
    return 1;
}

/* The longest start of the text that fits. */
static struct span fitting(struct span text, uint64_t width)
{
    size_t size = 0;
    while (size < text.size) {
        const struct character next = text_next(span_skip(text, size));
        if (character_columns(next.code_point) > width)
            break;
        width -= character_columns(next.code_point);
        size += next.size;
    }
    return (struct span){text.bytes, size};
}

uint32_t text_columns(struct span text)
{
    uint32_t columns = 0;
    for (; text.size > 0; text = span_skip(text, text_next(text).size))
        columns += character_columns(text_next(text).code_point);
    return columns;
}

void add_shortened(struct buffer *out, const struct style *style, struct span text, uint32_t width)
{
    const uint32_t columns = text_columns(text);
    if (columns > width) {
        const char *gap = style->unicode ? "…" : "...";
        const uint64_t room = excess(width, text_columns(span_of(gap)));
        buffer_append(out, text.bytes, fitting(text, room / 2).size);
        buffer_add(out, gap);
        text = span_skip(text, fitting(text, columns - (room - room / 2)).size);
        if (text_columns(text) > room - room / 2)
            text = span_skip(text, text_next(text).size);
    }
    buffer_append(out, text.bytes, text.size);
}

/* After a word if there is one, else after a part of a path, else anywhere. */
static size_t line_length(struct span text, uint64_t width)
{
    const size_t most = fitting(text, width).size;
    if (most == text.size)
        return most;
    const char *space = memrchr(text.bytes, ' ', most + 1);
    const char *slash = memrchr(text.bytes, '/', most);
    if (space && space > text.bytes)
        return (size_t)(space - text.bytes);
    return slash ? (size_t)(slash - text.bytes) + 1 : most;
}

void add_wrapped(struct buffer *out, const struct style *style, struct span text, uint32_t indent)
{
    const uint64_t width =
        style->is_terminal ? max_u64(excess(style->columns, indent), 8) : UINT64_MAX;
    for (;;) {
        const size_t length = line_length(text, width);
        buffer_append(out, text.bytes, length);
        text = span_skip(text, length + (length < text.size && text.bytes[length] == ' '));
        if (text.size == 0)
            return;
        buffer_printf(out, "\n%*s", (int)indent, "");
    }
}

void progress_show(struct progress *progress, uint64_t done, uint64_t all)
{
    const int64_t now = clock_steady();
    if (now < progress->next_draw)
        return;
    const struct style style = style_of(STDERR_FILENO);
    progress->next_draw = style.is_terminal ? now + REDRAW_INTERVAL : NEVER;
    if (!style.is_terminal)
        return;
    auto_buffer struct buffer line = {0};
    buffer_printf(&line, "\r%s ", progress->label);
    add_bar(&line, &style, done, all, (uint32_t)min_u64(40, excess(style.columns, line.size + 6)));
    buffer_printf(&line, " %3.0f%%\x1b[K", done < all ? 100 * (double)done / (double)all : 100);
    fputs(buffer_text(&line), stderr);
}

void progress_end(struct progress *progress)
{
    if (progress->next_draw != 0 && progress->next_draw != NEVER)
        fputs("\r\x1b[K", stderr);
    progress->next_draw = 0;
}
