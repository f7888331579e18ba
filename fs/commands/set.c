/* ebbfs set: changes or shows a mount's settings. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "commands/client.h"
#include "commands/command.h"
#include "commands/confirm.h"
#include "format/human.h"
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
            print_setting((enum ebbfs_setting)i, value, &status->urls);
        else
            printf("%s=%s\n", setting_table[i].quantity.name,
                   setting_text((enum ebbfs_setting)i, status->stats.settings, &status->urls).text);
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

/* Each limit starts from the oldest value, so together they take as much as the strictest. */
static int preview(int fd, const struct setting_changes *changes, struct ebbfs_totals *most)
{
    static const struct {
        enum ebbfs_setting limit;
        enum ebbfs_trim trim;
    } limits[] = {
        {EBBFS_COUNT_LIMIT, EBBFS_TRIM_COUNT},
        {EBBFS_COST_LIMIT, EBBFS_TRIM_COST},
        {EBBFS_AGE_LIMIT, EBBFS_TRIM_AGE},
        {EBBFS_FREE_SPACE_LIMIT, EBBFS_TRIM_FREE_SPACE},
    };
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        struct trim_call call = {
            .kind = limits[i].trim, .dry_run = true, .amount = changes->values[limits[i].limit]};
        if (!changes->given[limits[i].limit] || call.amount == EBBFS_NONE)
            continue;
        if (ioctl(fd, IOCTL_TRIM, &call) < 0)
            return complain_of_refusal("change the limits");
        if (call.removed.count > most->count)
            *most = call.removed;
    }
    return EXIT_DONE;
}

/* 10M for 10G is one slip of a finger. */
static int ask_if_drastic(int fd, const struct setting_changes *changes,
                          const struct ebbfs_stats *stats)
{
    struct ebbfs_totals victims = {0};
    if (preview(fd, changes, &victims) != EXIT_DONE)
        return EXIT_FAILED;
    if (victims.count <= stats->count / 2 && victims.cost <= stats->cost / 2)
        return EXIT_DONE;
    char question[200];
    snprintf(question, sizeof question, "This evicts %" PRIu64 " of %s, %s of %s. Go on?",
             victims.count, human_count(stats->count, "value").text, human_size(victims.cost).text,
             human_size(stats->cost).text);
    return confirm(question) ? EXIT_DONE : complain("nothing was changed");
}

static int apply(int fd, const struct setting_changes *changes)
{
    for (int i = 0; i < SETTING_COUNT; i++) {
        const struct setting_text value =
            setting_text((enum ebbfs_setting)i, changes->values, &changes->urls);
        if (changes->given[i] &&
            set_control(fd, setting_table[i].quantity.name, value.text) != EXIT_DONE)
            return EXIT_FAILED;
    }
    return EXIT_DONE;
}

/* On standard error, because scripts count on a change printing nothing. */
static void report_evictions(int fd, const struct ebbfs_stats *before)
{
    struct status status;
    if (ioctl(fd, IOCTL_STATUS, &status) < 0 || status.stats.evictions <= before->evictions)
        return;
    const struct ebbfs_stats *after = &status.stats;
    fprintf(stderr, "evicted %s, %s; leaving %s, %s\n",
            human_count(after->evictions - before->evictions, "value").text,
            human_size(excess(before->cost, after->cost)).text,
            human_count(after->count, "value").text, human_size(after->cost).text);
}

static int change(int fd, const struct setting_changes *changes, struct status *status, bool asks)
{
    if (asks && ask_if_drastic(fd, changes, &status->stats) != EXIT_DONE)
        return EXIT_FAILED;
    /* What went while the question stood is not this command's doing. */
    if (asks && ioctl(fd, IOCTL_STATUS, status) < 0)
        return complain_of_refusal("reach the mount");
    const int outcome = apply(fd, changes);
    report_evictions(fd, &status->stats);
    return outcome;
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {{"yes", no_argument, NULL, 'y'}, {0}};
    bool asks = isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) && isatty(STDERR_FILENO);
    while (next_option(&set_command, argc, argv, "y", options) != -1)
        asks = false;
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
    if (optind < argc)
        return change(fd, &changes, &status, asks);
    show_settings(&status);
    return EXIT_DONE;
}

const struct command set_command = {
    .name = "set",
    .synopsis = "MOUNTPOINT [NAME=VALUE...] [--yes]",
    .summary = "change or show settings",
    .details =
        "Changes settings, and applies them now. They persist. With none, it shows them all.\n"
        "It says what a lower limit evicted. On a terminal it asks before evicting over half.\n"
        "\n"
        "  -y, --yes  do not ask\n"
        "\n"
        "Example:\n"
        "  ebbfs set ~/cache cost_limit=10G age_limit=30d\n",
    .lists_settings = true,
    .run = run,
};
