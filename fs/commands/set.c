/* ebbfs set: changes or shows a mount's settings. */
#include <errno.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "commands/client.h"
#include "commands/command.h"
#include "format/terminal.h"
#include "settings/settings.h"

/* In a pipe the values are exact rather than rounded, so that the lines can be given back as
 * arguments. */
static void show_settings(const struct status *status)
{
    const bool for_person = style_of(STDOUT_FILENO).is_terminal;
    for (int i = 0; i < SETTING_COUNT; i++) {
        const uint64_t value = status->stats.settings[i];
        if (for_person)
            print_setting((enum ebbfs_setting)i, value);
        else
            printf("%s=%s\n", setting_table[i].quantity.name,
                   setting_format((enum ebbfs_setting)i, value).text);
    }
}

static int parse_assignment(const char *word, struct setting_changes *changes,
                            struct ebbfs_error *error)
{
    bool has_value;
    struct span value = span_of(word);
    const struct span name = span_split(&value, '=', &has_value);
    if (!has_value && setting_find(name, NULL) >= 0)
        return fail(error, -EINVAL, "give %s=VALUE, with no space", text_show(name).text);
    return setting_changes_parse(changes, name, value, error);
}

static int run(int argc, char **argv)
{
    next_option(&set_command, argc, argv, NULL, NULL);
    if (optind >= argc)
        return misuse(&set_command, "set needs a MOUNTPOINT");
    const char *path = argv[optind++];

    /* All are parsed first, so that one mistake changes nothing. */
    struct setting_changes changes = {0};
    struct ebbfs_error error;
    for (int i = optind; i < argc; i++) {
        if (parse_assignment(argv[i], &changes, &error) < 0)
            return misuse(&set_command, "%s", error.message);
    }
    struct status status;
    auto_close const int fd = reach_mount(path, ROOT_ONLY, &status);
    if (fd < 0)
        return EXIT_FAILED;
    if (optind == argc)
        show_settings(&status);
    for (int i = 0; i < SETTING_COUNT; i++) {
        const struct quantity_text value = setting_format((enum ebbfs_setting)i, changes.values[i]);
        if (changes.given[i] &&
            set_control(fd, setting_table[i].quantity.name, value.text) != EXIT_DONE)
            return EXIT_FAILED;
    }
    return EXIT_DONE;
}

const struct command set_command = {
    .name = "set",
    .synopsis = "MOUNTPOINT [NAME=VALUE...]",
    .summary = "change or show settings",
    .details =
        "Changes settings, and applies them now. They persist. With none, it shows them all.\n"
        "\n"
        "Example:\n"
        "  ebbfs set ~/cache cost_limit=10G age_limit=30d\n",
    .lists_settings = true,
    .run = run,
};
