/* ebbfs check: verifies a store that is not mounted. */
#include <inttypes.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "commands/command.h"
#include "engine/engine.h"
#include "format/human.h"
#include "format/terminal.h"
#include "places/mounts.h"
#include "places/registry.h"

/* Finding a small value takes about as long as reading this many bytes. */
#define EFFORT_PER_VALUE (4 * KIB)

static void show_progress(void *context, struct ebbfs_totals done, struct ebbfs_totals all)
{
    progress_show(context, done.cost + done.count * EFFORT_PER_VALUE,
                  all.cost + all.count * EFFORT_PER_VALUE);
}

static void show_message(void *context, enum ebbfs_log_level level, const char *message)
{
    progress_end(context);
    if (level <= EBBFS_LOG_WARNING)
        printf("%s\n", message);
}

/* Returns whether there was anything wrong. */
static bool print_findings(const struct findings *found)
{
    const struct {
        uint64_t count;
        const char *what;
    } faults[] = {
        {found->damaged_rows, "damaged rows in the manifest"},
        {found->dangling_names, "names that lead nowhere"},
        {found->unreachable_rows, "rows that no name leads to"},
        {found->damaged_values, "damaged or missing values"},
        {found->orphan_files, "orphan files"},
    };
    bool any = found->manifest_lost;
    if (found->manifest_lost)
        printf("the manifest is lost: %s\n", text_show(span_of(found->verdict.message)).text);
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        if (faults[i].count > 0)
            printf("%s: %" PRIu64 "\n", faults[i].what, faults[i].count);
        any |= faults[i].count > 0;
    }
    return any;
}

static int run(int argc, char **argv)
{
    static const struct option long_options[] = {{"repair", no_argument, NULL, 'r'}, {0}};
    struct progress progress = {.label = "checking"};
    struct check_options options = {
        .log = {show_message, &progress}, .progress = show_progress, .context = &progress};
    while (next_option(&check_command, argc, argv, NULL, long_options) != -1)
        options.repair = true;
    const char *given = only_operand(&check_command, argc, argv, "STORE or MOUNTPOINT");
    auto_free char *path = given[0] ? absolute_path(given) : NULL;
    auto_free char *store = path ? store_at(path) : NULL;
    options.path = store ? store : given;

    struct findings found;
    struct ebbfs_error error;
    const int result = engine_check(&options, &found, &error);
    progress_end(&progress);
    if (result < 0)
        return complain("%s", error.message);

    const bool faulty = print_findings(&found);
    if (faulty && !options.repair) {
        fflush(stdout);
        return complain(
            "the store is not sound; %s",
            found.unclean
                ? "it was not closed cleanly, and the next mount, or --repair, recovers it"
                : "--repair drops what is damaged and keeps the rest");
    }
    printf("%s: %s, %s\n", faulty ? "repaired" : "sound",
           human_count(found.sound.count, "value").text, human_size(found.sound.cost).text);
    return EXIT_DONE;
}

const struct command check_command = {
    .name = "check",
    .synopsis = "STORE-OR-MOUNTPOINT [--repair]",
    .summary = "verify a store that is not mounted",
    .details = "Verifies the manifest, the tree of names, every value's checksum and the folder of "
               "files.\n"
               "Exits with 0 only if the store is sound, or was made so.\n"
               "\n"
               "  --repair  drop whatever is damaged, and delete orphans\n"
               "\n"
               "Example:\n"
               "  ebbfs check /var/cache/store --repair\n",
    .run = run,
};
