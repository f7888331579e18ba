/* The one table of settings. Mount options, control xattrs, help and the library all read it. */
#pragma once

#include "base/numbers.h"
#include "settings/quantity.h"

enum {
    SETTING_COUNT = EBBFS_LEFTOVER_LIMIT + 1
};

/* The largest value that the manifest holds inline. */
#define INLINE_CAP (16 * MIB)

struct setting {
    struct quantity quantity;
    uint64_t initial;
    const char *summary;
};

extern const struct setting setting_table[SETTING_COUNT];

/* Values for some of the settings. A zeroed set changes nothing. */
struct setting_changes {
    uint64_t values[SETTING_COUNT];
    bool given[SETTING_COUNT];
};

/* The setting's number, or -EINVAL with a "did you mean". */
int setting_find(struct span name, struct ebbfs_error *error);
void setting_suggest(struct suggestion *suggestion);

int setting_changes_parse(struct setting_changes *changes, struct span name, struct span value,
                          struct ebbfs_error *error);
int setting_changes_set(struct setting_changes *changes, enum ebbfs_setting setting, uint64_t value,
                        struct ebbfs_error *error);
void setting_changes_apply(const struct setting_changes *changes, uint64_t values[SETTING_COUNT]);

struct quantity_text setting_format(enum ebbfs_setting setting, uint64_t value);
