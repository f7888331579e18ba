#include "base/text.h"

#include <stdio.h>
#include <string.h>

#include "base/numbers.h"

struct span span_of(const char *text)
{
    return (struct span){text, strlen(text)};
}

struct span span_skip(struct span text, size_t count)
{
    return (struct span){text.bytes + count, text.size - count};
}

struct span span_split_last(struct span *text, char separator)
{
    const char *found = memrchr(text->bytes, separator, text->size);
    const struct span part = span_skip(*text, found ? (size_t)(found - text->bytes) + 1 : 0);
    text->size = found ? (size_t)(found - text->bytes) : 0;
    return part;
}

static bool is_padding(char c)
{
    return c == '\0' || c == ' ' || (c >= '\t' && c <= '\r');
}

struct span span_trim(struct span text)
{
    if (text.size >= 3 && memcmp(text.bytes, "\xef\xbb\xbf", 3) == 0)
        text = span_skip(text, 3);
    while (text.size > 0 && is_padding(text.bytes[0]))
        text = span_skip(text, 1);
    while (text.size > 0 && is_padding(text.bytes[text.size - 1]))
        text.size--;
    return text;
}

/* Not tolower(): the locale must not change what a name means. */
static int fold(char c)
{
    if (c >= 'A' && c <= 'Z')
        return c - 'A' + 'a';
    return c == '-' ? '_' : c;
}

bool span_spells(struct span text, const char *word)
{
    if (text.size != strlen(word))
        return false;
    for (size_t i = 0; i < text.size; i++) {
        if (fold(text.bytes[i]) != fold(word[i]))
            return false;
    }
    return true;
}

static bool is_printable(uint32_t c)
{
    const bool control = c < 0x20 || (c >= 0x7f && c < 0xa0);
    const bool moves_text = (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
    return !control && !moves_text;
}

struct character text_next(struct span text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)text.bytes;
    const uint8_t lead = bytes[0];
    if (lead < 0x80)
        return (struct character){lead, 1, is_printable(lead)};

    const struct character invalid = {0xdc00U + lead, 1, false};
    const size_t size = (size_t)__builtin_clz(~((uint32_t)lead << 24));
    if (size < 2 || size > 4 || size > text.size)
        return invalid;
    uint32_t c = lead & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return invalid;
        c = c << 6 | (bytes[i] & 0x3fU);
    }
    if (c < smallest[size] || c > 0x10ffff || (c >= 0xd800 && c <= 0xdfff))
        return invalid;
    return (struct character){c, size, is_printable(c)};
}

struct shown text_show(struct span text)
{
    struct shown shown = {{0}};
    size_t used = 0;
    while (text.size > 0 && used + sizeof "\\xff..." <= sizeof shown.text) {
        const struct character next = text_next(text);
        if (next.printable)
            memcpy(shown.text + used, text.bytes, next.size);
        else
            snprintf(shown.text + used, sizeof "\\xff", "\\x%02x", (uint8_t)text.bytes[0]);
        used += next.printable ? next.size : 4;
        text = span_skip(text, next.printable ? next.size : 1);
    }
    if (text.size > 0)
        memcpy(shown.text + used, "...", sizeof "...");
    return shown;
}

/* Levenshtein's. */
static size_t edit_distance(struct span typed, const char *word)
{
    size_t row[64];
    if (typed.size >= COUNT_OF(row))
        return typed.size;
    for (size_t i = 0; i <= typed.size; i++)
        row[i] = i;
    for (; *word; word++) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i <= typed.size; i++) {
            const size_t replace = diagonal + (fold(typed.bytes[i - 1]) != fold(*word));
            diagonal = row[i];
            row[i] = min_u64(replace, min_u64(row[i], row[i - 1]) + 1);
        }
    }
    return row[typed.size];
}

/* What other tools call our commands, settings and options. */
static const struct {
    const char *ours;
    const char *theirs;
} synonyms[] = {
    {"cost_limit", "size max_size maxsize size_limit max_bytes capacity quota limit"},
    {"cost", "size max_size maxsize"},
    {"count_limit", "max_files max_entries max_items max_count entries"},
    {"count", "max_files max_entries max_items max_count entries"},
    {"age_limit", "max_age maxage ttl expire expiry older_than"},
    {"age", "max_age maxage older_than"},
    {"free_space_limit", "min_free keep_free"},
    {"free-space", "min_free keep_free"},
    {"memory_cost_limit", "memory max_memory maxmemory ram"},
    {"trim", "prune gc evict cleanup shrink vacuum"},
    {"clear", "purge clean flush empty wipe reset"},
    {"delete", "rm remove destroy"},
    {"stats", "status info show"},
    {"ls", "list keys"},
    {"du", "df usage"},
    {"set", "config configure resize"},
    {"check", "fsck verify repair doctor"},
    {"mount", "init create new start"},
    {"unmount", "umount stop"},
    {"caches", "mounts"},
    {"adopt", "import migrate"},
    {"run", "exec memoize"},
    {"ttl", "expire expiry max_age maxage"},
    {"yes", "force"},
    {"refresh", "force"},
};

static bool is_among(struct span typed, const char *words)
{
    struct span rest = span_of(words);
    for (bool more = true; more;) {
        const struct span word = span_split(&rest, ' ', &more);
        size_t same = 0;
        while (same < typed.size && same < word.size &&
               fold(typed.bytes[same]) == fold(word.bytes[same]))
            same++;
        if (same == typed.size && same == word.size)
            return true;
    }
    return false;
}

/* Whether other tools use what was typed for this word of ours, or with NULL for any. */
static bool is_synonym(struct span typed, const char *ours)
{
    for (size_t i = 0; i < COUNT_OF(synonyms); i++) {
        if ((!ours || strcmp(ours, synonyms[i].ours) == 0) && is_among(typed, synonyms[i].theirs))
            return true;
    }
    return false;
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    if (!suggestion->word && is_synonym(suggestion->typed, word))
        suggestion->word = word;
    const size_t distance = edit_distance(suggestion->typed, word);
    const bool near = distance <= max_u64(suggestion->typed.size, strlen(word)) * 3 / 5;
    /* A known word is no slip of the hand, so one that is only spelt like it would mislead. */
    if (near && (!suggestion->word || distance < suggestion->distance) &&
        !is_synonym(suggestion->typed, NULL)) {
        suggestion->word = word;
        suggestion->distance = distance;
    }
}
