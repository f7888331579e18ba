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
        const uint64_t value = options.settings.values[setting];
        const struct quantity_text text = setting_format(setting, value);
        uint64_t again = 0;
        REQUIRE(quantity_parse(&setting_table[setting].quantity, span_of(text.text), &again,
                               NULL) == 0);
        REQUIRE(again == value);
    }
    mount_options_free(&options);
    return 0;
}
