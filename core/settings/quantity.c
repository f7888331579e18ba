#include "settings/quantity.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/numbers.h"

/* A share is EBBFS_PERCENT(0) plus millionths of a percent. */
#define SHARE_FLAG EBBFS_PERCENT(0)
#define ONE_PERCENT (EBBFS_PERCENT(1) - SHARE_FLAG)

#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

struct unit {
    const char *spellings[6];
    uint64_t scale;
};

static const struct unit size_units[] = {
    {{"", "b", "byte", "bytes"}, 1},
    {{"k", "kb", "ki", "kib"}, KIB},
    {{"m", "mb", "mi", "mib"}, MIB},
    {{"g", "gb", "gi", "gib"}, GIB},
    {{"t", "tb", "ti", "tib"}, TIB},
    {{"p", "pb", "pi", "pib"}, TIB << 10},
    {{NULL}, 0},
};

static const struct unit duration_units[] = {
    {{"ms", "msec"}, MILLISECOND},
    {{"", "s", "sec", "secs", "second", "seconds"}, SECOND},
    {{"m", "min", "mins", "minute", "minutes"}, MINUTE},
    {{"h", "hr", "hrs", "hour", "hours"}, HOUR},
    {{"d", "day", "days"}, DAY},
    {{"w", "week", "weeks"}, 7 * DAY},
    {{NULL}, 0},
};

static const struct unit count_units[] = {{{""}, 1}, {{NULL}, 0}};
static const struct unit share_units[] = {{{"%"}, ONE_PERCENT}, {{NULL}, 0}};

static const char *const examples[] = {
    [QUANTITY_COUNT] = "a whole number such as 10000",
    [QUANTITY_SIZE] = "a size such as 4096, 64M or 1.5G",
    [QUANTITY_SPACE] = "a size such as 64M or 1.5G, or a percentage such as 10%",
    [QUANTITY_DURATION] = "a duration such as 90s, 15m, 1h30m or 7d",
    [QUANTITY_SWITCH] = "on or off",
};

/* The parsers return NULL, or what is wrong with the text. */
static const char too_large[] = "is too large";

struct decimal {
    uint64_t whole;
    uint64_t billionths;
    size_t fraction_digits;
};

static bool starts_with_digit(struct span text)
{
    return text.size > 0 && text.bytes[0] >= '0' && text.bytes[0] <= '9';
}

static const char *read_decimal(struct span *text, struct decimal *number)
{
    *number = (struct decimal){0};
    const bool has_whole = starts_with_digit(*text);
    for (; starts_with_digit(*text); *text = span_skip(*text, 1)) {
        if (__builtin_mul_overflow(number->whole, 10, &number->whole) ||
            __builtin_add_overflow(number->whole, text->bytes[0] - '0', &number->whole))
            return too_large;
    }
    if (text->size > 0 && text->bytes[0] == '.' && starts_with_digit(span_skip(*text, 1))) {
        uint64_t weight = SECOND;
        for (*text = span_skip(*text, 1); starts_with_digit(*text); *text = span_skip(*text, 1)) {
            weight /= 10;
            number->billionths += weight * (uint64_t)(text->bytes[0] - '0');
            number->fraction_digits++;
        }
    }
    if (!has_whole && number->fraction_digits == 0)
        return text->size > 0 && text->bytes[0] == '-' ? "is negative" : "is not a number";
    if (text->size > 0 && text->bytes[0] == ',')
        return "is ambiguous: a comma can mark decimals or thousands";
    return NULL;
}

/* The unit runs up to the next digit. */
static struct span read_word(struct span *text)
{
    struct span word = {text->bytes, 0};
    for (; text->size > 0 && !starts_with_digit(*text); *text = span_skip(*text, 1))
        word.size++;
    return span_trim(word);
}

static uint64_t scale_of(const struct unit *units, struct span word)
{
    for (; units->scale; units++) {
        for (size_t i = 0; i < COUNT_OF(units->spellings) && units->spellings[i]; i++) {
            if (span_spells(word, units->spellings[i]))
                return units->scale;
        }
    }
    return 0;
}

static const char *add_scaled(uint64_t *total, struct decimal number, uint64_t scale)
{
    if (scale == 1 && number.fraction_digits > 0)
        return "is not a whole number";
    const uint64_t billion = SECOND;
    const uint64_t fraction =
        scale / billion * number.billionths + scale % billion * number.billionths / billion;
    uint64_t whole;
    if (__builtin_mul_overflow(number.whole, scale, &whole) ||
        __builtin_add_overflow(*total, whole, total) ||
        __builtin_add_overflow(*total, fraction, total) || *total > INT64_MAX)
        return too_large;
    return NULL;
}

/* One number and its unit; for a duration, several in falling units, as in 1h30m. */
static const char *read_terms(struct span text, const struct unit *units, uint64_t *total)
{
    *total = 0;
    uint64_t previous_scale = 0;
    do {
        struct decimal number;
        const char *problem = read_decimal(&text, &number);
        if (problem)
            return problem;
        const struct span word = read_word(&text);
        const uint64_t scale = scale_of(units, word);
        if (scale == 0)
            return units == count_units ? "is not a plain number" : "has an unknown unit";
        const bool alone = previous_scale == 0 && text.size == 0;
        const bool falls = previous_scale == 0 || scale < previous_scale;
        if (!alone && (units != duration_units || word.size == 0 || !falls))
            return "is ambiguous";
        problem = add_scaled(total, number, scale);
        if (problem)
            return problem;
        previous_scale = scale;
    } while (text.size > 0);
    return NULL;
}

static const char *read_switch(struct span text, uint64_t *value)
{
    static const char *const words[] = {"off", "on", "0", "1", "no", "yes", "false", "true"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (span_spells(text, words[i])) {
            *value = i % 2;
            return NULL;
        }
    }
    return "is not a choice";
}

static const char *read_choice(const struct quantity *quantity, struct span text, uint64_t *value)
{
    *value = span_spells(text, quantity->choices[1]);
    return *value || span_spells(text, quantity->choices[0]) ? NULL : "is not a choice";
}

static const char *read_quantity(enum quantity_kind kind, struct span text, uint64_t *value)
{
    if (text.size == 0)
        return "is empty";
    if (kind == QUANTITY_SWITCH)
        return read_switch(text, value);
    if (span_spells(text, "none") || span_spells(text, "unlimited")) {
        *value = EBBFS_NONE;
        return NULL;
    }
    if (kind == QUANTITY_SPACE && text.bytes[text.size - 1] == '%') {
        const char *problem = read_terms(text, share_units, value);
        if (problem || *value > 100 * ONE_PERCENT)
            return problem ? problem : "is more than the whole disk";
        *value |= SHARE_FLAG;
        return NULL;
    }
    if (kind == QUANTITY_COUNT)
        return read_terms(text, count_units, value);
    return read_terms(text, kind == QUANTITY_DURATION ? duration_units : size_units, value);
}

static int refuse(const struct quantity *quantity, struct span text, const char *problem,
                  struct ebbfs_error *error)
{
    if (quantity->choices[0])
        return fail(error, -EINVAL, "%s: '%s' is not a choice; give %s or %s", quantity->name,
                    text_show(text).text, quantity->choices[0], quantity->choices[1]);
    const bool takes_none = !quantity->refuses_none && quantity->kind != QUANTITY_SWITCH;
    return fail(error, -EINVAL, "%s: '%s' %s; give %s%s", quantity->name, text_show(text).text,
                problem, examples[quantity->kind], takes_none ? ", or none" : "");
}

static int check_range(const struct quantity *quantity, uint64_t value, struct span text,
                       struct ebbfs_error *error)
{
    if (quantity->kind == QUANTITY_SWITCH)
        return value > 1 ? refuse(quantity, text, "is not a choice", error) : 0;
    if (value == EBBFS_NONE)
        return quantity->refuses_none ? refuse(quantity, text, "is not allowed here", error) : 0;
    if (quantity->kind == QUANTITY_SPACE && quantity_is_share(value))
        return value > EBBFS_PERCENT(100) ? refuse(quantity, text, too_large, error) : 0;
    if (value == 0 && quantity->refuses_zero) {
        return refuse(quantity, text,
                      quantity->refuses_none ? "must be above 0"
                                             : "is ambiguous: 0 can mean no limit or keep nothing",
                      error);
    }
    if (quantity->maximum && value > quantity->maximum) {
        return fail(error, -EINVAL, "%s: '%s' is too large; give at most %" PRIu64 "M, or none",
                    quantity->name, text_show(text).text, quantity->maximum / MIB);
    }
    return value > INT64_MAX ? refuse(quantity, text, too_large, error) : 0;
}

int quantity_parse(const struct quantity *quantity, struct span text, uint64_t *value,
                   struct ebbfs_error *error)
{
    text = span_trim(text);
    uint64_t parsed = 0;
    const char *problem = quantity->choices[0] ? read_choice(quantity, text, &parsed)
                                               : read_quantity(quantity->kind, text, &parsed);
    const int result = problem ? refuse(quantity, text, problem, error)
                               : check_range(quantity, parsed, text, error);
    if (result == 0)
        *value = parsed;
    return result;
}

int quantity_check(const struct quantity *quantity, uint64_t value, struct ebbfs_error *error)
{
    const struct quantity_text shown = quantity_format(quantity->kind, value);
    return check_range(quantity, value, span_of(shown.text), error);
}

/* `one` is a power of ten. */
static struct quantity_text format_decimal(uint64_t value, uint64_t one, const char *suffix)
{
    char fraction[12] = "";
    size_t length = 0;
    for (uint64_t rest = value % one, weight = one / 10; rest > 0; rest %= weight, weight /= 10)
        fraction[length++] = (char)('0' + rest / weight);

    struct quantity_text out;
    snprintf(out.text, sizeof out.text, "%" PRIu64 "%s%.9s%s", value / one, length ? "." : "",
             fraction, suffix);
    return out;
}

struct quantity_text quantity_format(enum quantity_kind kind, uint64_t value)
{
    if (kind == QUANTITY_SWITCH)
        return value ? (struct quantity_text){"on"} : (struct quantity_text){"off"};
    if (value == EBBFS_NONE)
        return (struct quantity_text){"none"};
    if (kind == QUANTITY_SPACE && quantity_is_share(value))
        return format_decimal(value - SHARE_FLAG, ONE_PERCENT, "%");
    return format_decimal(value, kind == QUANTITY_DURATION ? SECOND : 1, "");
}

bool quantity_is_share(uint64_t space)
{
    return space != EBBFS_NONE && (space & SHARE_FLAG) != 0;
}

uint64_t quantity_space_bytes(uint64_t space, uint64_t disk_size)
{
    if (!quantity_is_share(space))
        return space == EBBFS_NONE ? 0 : space;
    const uint64_t whole = 100 * ONE_PERCENT;
    const uint64_t share = space - SHARE_FLAG;
    return disk_size / whole * share + disk_size % whole * share / whole;
}
