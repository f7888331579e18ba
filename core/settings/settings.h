/* The one table of settings. Mount options, control xattrs, help and the library all read it. */
#pragma once

#include "base/numbers.h"
#include "settings/quantity.h"
#include "settings/url.h"

enum {
    SETTING_COUNT = EBBFS_EVICTION_POLICY + 1
};

/* The largest value that the manifest holds inline. */
#define INLINE_CAP (16 * MIB)

struct setting {
    struct quantity quantity;
    uint64_t initial;
    const char *summary;
};

extern const struct setting setting_table[SETTING_COUNT];

/* The text of the two settings that are URLs. Empty for none. */
struct urls {
    char text[2][URL_LIMIT];
};

static inline bool is_url(int setting)
{
    return setting == EBBFS_SHARED || setting == EBBFS_SHARED_FALLBACK;
}

/* Values for some of the settings. A zeroed set changes nothing. */
struct setting_changes {
    uint64_t values[SETTING_COUNT];
    bool given[SETTING_COUNT];
    struct urls urls;
};

/* The setting's number, or -EINVAL with a "did you mean". */
int setting_find(struct span name, struct ebbfs_error *error);
void setting_suggest(struct suggestion *suggestion);

int setting_changes_parse(struct setting_changes *changes, struct span name, struct span value,
                          struct ebbfs_error *error);
int setting_changes_set(struct setting_changes *changes, enum ebbfs_setting setting, uint64_t value,
                        struct ebbfs_error *error);
void setting_changes_apply(const struct setting_changes *changes, uint64_t values[SETTING_COUNT],
                           struct urls *urls);

/* For any but a URL. */
struct quantity_text setting_format(enum ebbfs_setting setting, uint64_t value);

struct setting_text {
    char text[URL_LIMIT];
};
struct setting_text setting_text(enum ebbfs_setting setting, const uint64_t values[SETTING_COUNT],
                                 const struct urls *urls);
