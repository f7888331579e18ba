/* Bytes that people typed, or that people will read. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Bytes that need not end in a NUL. */
struct span {
    const char *bytes;
    size_t size;
};

struct span span_of(const char *text);
/* Drops the spaces, line ends, NULs and byte order mark that editors and shells put around. */
struct span span_trim(struct span text);
struct span span_skip(struct span text, size_t count);
/* Takes the part before the first separator off `text`. `more` says whether there was one. */
static inline struct span span_split(struct span *text, char separator, bool *more)
{
    const char *found = text->size > 0 ? memchr(text->bytes, separator, text->size) : NULL;
    const struct span part = {text->bytes, found ? (size_t)(found - text->bytes) : text->size};
    *more = found != NULL;
    *text = (struct span){text->bytes + part.size + *more, text->size - part.size - *more};
    return part;
}
/* Takes the part after the last separator off `text`, or all of it. */
struct span span_split_last(struct span *text, char separator);
/* Compares in any letter case, and takes '-' for '_'. */
bool span_spells(struct span text, const char *word);

struct character {
    uint32_t code_point; /* 0xdc00 plus the byte, for a byte that is not UTF-8 */
    size_t size;
    bool printable;
};
/* The first character of a text that is not empty. */
struct character text_next(struct span text);

/* Text that is safe in a message: anything unprintable is escaped, and a long tail is cut. */
struct shown {
    char text[200];
};
struct shown text_show(struct span text);

/* Finds the word that was meant: ours for what another tool calls so, or else the nearest in
 * spelling. Start with {.typed = ...}, then offer each word. */
struct suggestion {
    struct span typed;
    const char *word; /* NULL if none came near */
    size_t distance;
};
void suggestion_offer(struct suggestion *suggestion, const char *word);
