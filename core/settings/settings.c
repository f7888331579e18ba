#include "settings/settings.h"

#include <errno.h>
#include <stdio.h>

const struct setting setting_table[SETTING_COUNT] = {
    [EBBFS_COUNT_LIMIT] = {{.name = "count_limit", .kind = QUANTITY_COUNT, .refuses_zero = true},
                           EBBFS_NONE,
                           "most values"},
    [EBBFS_COST_LIMIT] = {{.name = "cost_limit", .kind = QUANTITY_SIZE, .refuses_zero = true},
                          5 * GIB,
                          "most bytes of values"},
    [EBBFS_AGE_LIMIT] = {{.name = "age_limit", .kind = QUANTITY_DURATION, .refuses_zero = true},
                         EBBFS_NONE,
                         "a value unused for this long is gone"},
    [EBBFS_FREE_SPACE_LIMIT] = {{.name = "free_space_limit", .kind = QUANTITY_SPACE},
                                EBBFS_NONE,
                                "size or percentage to keep free on the disk"},
    [EBBFS_MEMORY_COUNT_LIMIT] = {{.name = "memory_count_limit", .kind = QUANTITY_COUNT},
                                  EBBFS_NONE,
                                  "most values in memory"},
    [EBBFS_MEMORY_COST_LIMIT] = {{.name = "memory_cost_limit", .kind = QUANTITY_SIZE},
                                 64 * MIB,
                                 "most bytes in memory; 0 turns the tier off"},
    [EBBFS_MEMORY_AGE_LIMIT] = {{.name = "memory_age_limit", .kind = QUANTITY_DURATION},
                                EBBFS_NONE,
                                "a value unused for this long leaves memory"},
    [EBBFS_MEMORY_PRESSURE] = {{.name = "memory_pressure", .kind = QUANTITY_SWITCH},
                               1,
                               "empty the memory tier under memory pressure"},
    [EBBFS_TRIM_INTERVAL] = {{.name = "trim_interval",
                              .kind = QUANTITY_DURATION,
                              .refuses_none = true,
                              .refuses_zero = true},
                             5 * SECOND,
                             "how often free_space_limit is checked"},
    [EBBFS_COMMIT_INTERVAL] = {{.name = "commit_interval",
                                .kind = QUANTITY_DURATION,
                                .refuses_none = true},
                               100 * MILLISECOND,
                               "longest wait from publish to commit"},
    [EBBFS_INLINE_THRESHOLD] = {{.name = "inline_threshold",
                                 .kind = QUANTITY_SIZE,
                                 .maximum = INLINE_CAP},
                                20 * KIB,
                                "up to this size in SQLite, above it a file"},
    [EBBFS_BUILTIN_RULES] = {{.name = "builtin_rules", .kind = QUANTITY_SWITCH},
                             1,
                             "know how common tools lay out their caches"},
    [EBBFS_UNKNOWN_FOLDERS] = {{.name = "unknown_folders",
                                .kind = QUANTITY_SWITCH,
                                .choices = {"files", "whole"}},
                               0,
                               "whole: evict a folder that no rule knows as one"},
    [EBBFS_GRACE] = {{.name = "grace", .kind = QUANTITY_DURATION, .refuses_none = true},
                     60 * SECOND,
                     "what was used or looked at this recently goes last"},
    [EBBFS_LEFTOVER_LIMIT] = {{.name = "leftover_limit", .kind = QUANTITY_COUNT},
                              10000,
                              "most emptied directories and dangling links"},
    [EBBFS_SHARED] = {{.name = "shared"},
                      EBBFS_NONE,
                      "s3:// or http(s):// URL of a tier for many machines"},
    [EBBFS_SHARED_FALLBACK] = {{.name = "shared_fallback"},
                               EBBFS_NONE,
                               "a second URL, read after a miss in the first"},
    [EBBFS_SHARED_MODE] = {{.name = "shared_mode",
                            .kind = QUANTITY_SWITCH,
                            .choices = {"read", "write"}},
                           1,
                           "read: never change the shared tier"},
    [EBBFS_SHARED_TIMEOUT] = {{.name = "shared_timeout",
                               .kind = QUANTITY_DURATION,
                               .refuses_none = true,
                               .refuses_zero = true},
                              2 * SECOND,
                              "longest wait for a connection or more bytes"},
    [EBBFS_SHARED_SIZE_LIMIT] = {{.name = "shared_size_limit", .kind = QUANTITY_SIZE},
                                 GIB,
                                 "larger values stay local"},
    [EBBFS_EVICTION_POLICY] = {{.name = "policy",
                                .kind = QUANTITY_SWITCH,
                                .choices = {"lru", "adaptive"}},
                               0,
                               "adaptive: keep what is reused through scans and loops"},
};

void setting_suggest(struct suggestion *suggestion)
{
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        suggestion_offer(suggestion, setting_table[setting].quantity.name);
}

int setting_find(struct span name, struct ebbfs_error *error)
{
    name = span_trim(name);
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        if (span_spells(name, setting_table[setting].quantity.name))
            return setting;
    }
    struct suggestion suggestion = {.typed = name};
    setting_suggest(&suggestion);
    return refuse_unknown("setting", &suggestion, error);
}

static int parse_url(struct setting_changes *changes, int setting, struct span value,
                     struct ebbfs_error *error)
{
    char url[URL_LIMIT];
    const int result = url_parse(setting_table[setting].quantity.name, value, url, error);
    if (result == 0) {
        snprintf(changes->urls.text[setting - EBBFS_SHARED], URL_LIMIT, "%s", url);
        changes->values[setting] = url[0] ? 1 : EBBFS_NONE;
    }
    return result;
}

int setting_changes_parse(struct setting_changes *changes, struct span name, struct span value,
                          struct ebbfs_error *error)
{
    const int setting = setting_find(name, error);
    if (setting < 0)
        return setting;
    const int result = is_url(setting) ? parse_url(changes, setting, value, error)
                                       : quantity_parse(&setting_table[setting].quantity, value,
                                                        &changes->values[setting], error);
    if (result == 0)
        changes->given[setting] = true;
    return result;
}

int setting_changes_set(struct setting_changes *changes, enum ebbfs_setting setting, uint64_t value,
                        struct ebbfs_error *error)
{
    if ((uint32_t)setting >= SETTING_COUNT)
        return fail(error, -EINVAL, "unknown setting number %d", (int)setting);
    if (is_url((int)setting))
        return setting_changes_parse(changes, span_of(setting_table[setting].quantity.name),
                                     span_of(value == EBBFS_NONE ? "none" : ""), error);
    const int result = quantity_check(&setting_table[setting].quantity, value, error);
    if (result == 0) {
        changes->values[setting] = value;
        changes->given[setting] = true;
    }
    return result;
}

void setting_changes_apply(const struct setting_changes *changes, uint64_t values[SETTING_COUNT],
                           struct urls *urls)
{
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        if (changes->given[setting])
            values[setting] = changes->values[setting];
        if (changes->given[setting] && is_url(setting))
            memmove(urls->text[setting - EBBFS_SHARED], changes->urls.text[setting - EBBFS_SHARED],
                    URL_LIMIT);
    }
}

struct quantity_text setting_format(enum ebbfs_setting setting, uint64_t value)
{
    const struct quantity *quantity = &setting_table[setting].quantity;
    struct quantity_text text = quantity_format(quantity->kind, value);
    if (quantity->choices[0])
        snprintf(text.text, sizeof text.text, "%s", quantity->choices[value != 0]);
    return text;
}

struct setting_text setting_text(enum ebbfs_setting setting, const uint64_t values[SETTING_COUNT],
                                 const struct urls *urls)
{
    struct setting_text out;
    const struct quantity_text number = setting_format(setting, values[setting]);
    const bool has_url = is_url((int)setting) && values[setting] != EBBFS_NONE;
    snprintf(out.text, sizeof out.text, "%s",
             has_url ? urls->text[setting - EBBFS_SHARED] : number.text);
    return out;
}
