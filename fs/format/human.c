#include "format/human.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/numbers.h"

struct step {
    const char *suffix;
    uint64_t scale;
};

/* In the largest unit that gives at least 1, with one decimal where that says something. */
static struct quantity_text in_best_unit(uint64_t value, const struct step *steps, size_t count)
{
    while (count > 1 && value < steps[count - 1].scale)
        count--;
    const struct step *step = &steps[count - 1];
    const double amount = (double)value / (double)step->scale;
    const bool has_tenths = amount < 100 && rounded(amount * 10) % 10 != 0;
    struct quantity_text out;
    snprintf(out.text, sizeof out.text, has_tenths ? "%.1f%s" : "%.0f%s", amount, step->suffix);
    return out;
}

struct quantity_text human_size(uint64_t bytes)
{
    static const struct step steps[] = {{"B", 1},   {"K", KIB}, {"M", MIB},
                                        {"G", GIB}, {"T", TIB}, {"P", TIB << 10}};
    return in_best_unit(bytes, steps, COUNT_OF(steps));
}

struct quantity_text human_duration(uint64_t nanoseconds)
{
    static const struct step steps[] = {{"ms", MILLISECOND},
                                        {"s", SECOND},
                                        {"m", 60 * SECOND},
                                        {"h", 3600 * SECOND},
                                        {"d", 86400 * SECOND}};
    return in_best_unit(nanoseconds, steps, COUNT_OF(steps));
}

struct quantity_text human_interval(int64_t from, int64_t to)
{
    const int64_t seconds = to > from ? (to - from) / SECOND : 0;
    return seconds > 0 ? human_duration((uint64_t)(seconds * SECOND))
                       : (struct quantity_text){"<1s"};
}

struct quantity_text human_count(uint64_t count, const char *noun)
{
    struct quantity_text out;
    snprintf(out.text, sizeof out.text, "%" PRIu64 " %.9s%s", count, noun, count == 1 ? "" : "s");
    return out;
}

struct quantity_text human_quantity(enum quantity_kind kind, uint64_t value)
{
    if (kind == QUANTITY_COUNT || kind == QUANTITY_SWITCH || value > INT64_MAX)
        return quantity_format(kind, value);
    return kind == QUANTITY_DURATION ? human_duration(value) : human_size(value);
}
