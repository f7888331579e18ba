/* Mount options, and through them every setting's value. */
#include "daemon/options.h"

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct mount_options options = MOUNT_OPTIONS_DEFAULT;
    struct ebbfs_error error = {""};
    if (mount_options_parse(&options, (struct span){(const char *)data, size}, &error) < 0) {
        REQUIRE(error.message[0]);
        require_printable(error.message);
    }
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        if (!options.settings.given[setting])
            continue;
        const struct setting_text text =
            setting_text(setting, options.settings.values, &options.settings.urls);
        struct setting_changes again = {0};
        REQUIRE(setting_changes_parse(&again, span_of(setting_table[setting].quantity.name),
                                      span_of(text.text), NULL) == 0);
        REQUIRE(again.values[setting] == options.settings.values[setting]);
        REQUIRE(strcmp(setting_text(setting, again.values, &again.urls).text, text.text) == 0);
    }
    mount_options_free(&options);
    return 0;
}
