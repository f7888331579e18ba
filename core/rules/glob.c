#include "rules/glob.h"

#include <stdint.h>

#include "base/numbers.h"

/* Each class as pairs of its first and last bytes. Not ctype.h, which follows the locale. */
static const char *class_ranges(struct span name)
{
    static const char *const classes[][2] = {
        {"alnum", "09AZaz"}, {"alpha", "AZaz"},
        {"blank", "\t\t  "}, {"cntrl", "\x01\x1f\x7f\x7f"},
        {"digit", "09"},     {"graph", "!~"},
        {"lower", "az"},     {"print", " ~"},
        {"upper", "AZ"},     {"punct", "!/:@[`{~"},
        {"space", "\t\r  "}, {"xdigit", "09AFaf"},
    };
    for (size_t i = 0; i < COUNT_OF(classes); i++) {
        if (span_spells(name, classes[i][0]))
            return classes[i][1];
    }
    return NULL;
}

static uint8_t take_literal(struct span glob, size_t *at)
{
    *at += glob.bytes[*at] == '\\' && *at + 1 < glob.size;
    return (uint8_t)glob.bytes[(*at)++];
}

/* A class such as [:digit:] at `*at`, which it passes, or NULL. */
static const char *take_class(struct span glob, size_t *at)
{
    const struct span rest = span_skip(glob, *at);
    const char *end = rest.size > 2 && memcmp(rest.bytes, "[:", 2) == 0
                          ? memmem(rest.bytes + 2, min_u64(rest.size - 2, 8), ":]", 2)
                          : NULL;
    const char *ranges =
        end ? class_ranges((struct span){rest.bytes + 2, (size_t)(end - rest.bytes) - 2}) : NULL;
    if (ranges)
        *at = (size_t)(end - glob.bytes) + 2;
    return ranges;
}

/* Passes the brackets whose content starts at `*at`. If they never close, it ends past the glob. */
static bool take_set(struct span glob, size_t *at, uint8_t byte)
{
    const bool inverts = *at < glob.size && (glob.bytes[*at] == '!' || glob.bytes[*at] == '^');
    bool found = false;
    *at += inverts;
    for (const size_t start = *at; *at < glob.size && (glob.bytes[*at] != ']' || *at == start);) {
        const char *ranges = take_class(glob, at);
        for (const char *pair = ranges; pair && *pair; pair += 2)
            found |= byte >= (uint8_t)pair[0] && byte <= (uint8_t)pair[1];
        if (ranges)
            continue;
        const uint8_t low = take_literal(glob, at);
        const bool is_range =
            *at + 1 < glob.size && glob.bytes[*at] == '-' && glob.bytes[*at + 1] != ']';
        *at += is_range;
        const uint8_t high = is_range ? take_literal(glob, at) : low;
        found |= byte >= low && byte <= high;
    }
    ++*at;
    return found != inverts;
}

/* Passes one element, and says whether it can match the byte. */
static bool take_element(struct span glob, size_t *at, uint8_t byte)
{
    const char kind = glob.bytes[*at];
    if (kind != '[' && kind != '?' && kind != '*')
        return take_literal(glob, at) == byte;
    ++*at;
    return kind != '[' || take_set(glob, at, byte);
}

const char *glob_problem(struct span glob)
{
    size_t at = 0;
    while (at < glob.size) {
        if (at + 1 == glob.size && glob.bytes[at] == '\\')
            return "has a '\\' with nothing after it";
        take_element(glob, &at, 0);
    }
    return at > glob.size ? "has a '[' that is not closed" : NULL;
}

/* On a mismatch only the latest `*` takes one more byte: whatever an earlier one could gain by
 * that, the latest can gain too. Trying them all is what makes some matchers exponential. */
bool glob_matches(struct span glob, struct span name)
{
    size_t at = 0;
    size_t after_star = 0;
    size_t star_end = 0;
    for (size_t next = 0; next < name.size;) {
        if (at < glob.size && glob.bytes[at] == '*') {
            after_star = ++at;
            star_end = next;
        } else if (at < glob.size && take_element(glob, &at, (uint8_t)name.bytes[next])) {
            next++;
        } else if (after_star > 0) {
            at = after_star;
            next = ++star_end;
        } else {
            return false;
        }
    }
    while (at < glob.size && glob.bytes[at] == '*')
        at++;
    return at == glob.size;
}

bool glob_may_start_with(struct span glob, uint8_t byte)
{
    return take_element(glob, &(size_t){0}, byte);
}

bool glob_may_end_with(struct span glob, uint8_t byte)
{
    bool matches = false;
    for (size_t at = 0; at < glob.size;)
        matches = take_element(glob, &at, byte);
    return matches;
}
