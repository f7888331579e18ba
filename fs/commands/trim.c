/* ebbfs trim: evicts once, and says what went. */
#include <stdio.h>

#include "base/cleanup.h"
#include "base/numbers.h"
#include "commands/client.h"
#include "commands/command.h"
#include "format/human.h"

static const struct {
    struct quantity amount;
    enum ebbfs_trim kind;
} goals[] = {
    {{.name = "--count", .kind = QUANTITY_COUNT, .refuses_none = true}, EBBFS_TRIM_COUNT},
    {{.name = "--cost", .kind = QUANTITY_SIZE, .refuses_none = true}, EBBFS_TRIM_COST},
    {{.name = "--age", .kind = QUANTITY_DURATION, .refuses_none = true}, EBBFS_TRIM_AGE},
    {{.name = "--free-space", .kind = QUANTITY_SPACE, .refuses_none = true}, EBBFS_TRIM_FREE_SPACE},
};

enum {
    GOAL_COUNT = COUNT_OF(goals),
    DRY_RUN = 'n'
};

struct plan {
    bool given[GOAL_COUNT];
    uint64_t amounts[GOAL_COUNT];
    bool has_goal;
    bool dry_run;
};

/* Adds what one trim removed to the totals. Dry runs remove nothing and all start from the oldest
 * value, so they overlap: their total is the largest of them, not the sum. */
static int trim_once(int fd, struct trim_call call, struct ebbfs_totals *removed)
{
    if (ioctl(fd, IOCTL_TRIM, &call) < 0)
        return complain_of_refusal("trim");
    if (!call.dry_run)
        *removed = (struct ebbfs_totals){removed->count + call.removed.count,
                                         removed->cost + call.removed.cost};
    else if (call.removed.count > removed->count)
        *removed = call.removed;
    return EXIT_DONE;
}

static int carry_out(const char *path, const struct plan *plan)
{
    struct status status;
    auto_close const int fd = reach_mount(path, ROOT_ONLY, &status);
    if (fd < 0)
        return EXIT_FAILED;
    struct ebbfs_totals removed = {0};
    int outcome =
        plan->has_goal
            ? EXIT_DONE
            : trim_once(fd, (struct trim_call){.kind = EBBFS_TRIM_LIMITS, .dry_run = plan->dry_run},
                        &removed);
    for (int i = 0; i < GOAL_COUNT && outcome == EXIT_DONE; i++) {
        if (plan->given[i])
            outcome = trim_once(fd,
                                (struct trim_call){.kind = goals[i].kind,
                                                   .dry_run = plan->dry_run,
                                                   .amount = plan->amounts[i]},
                                &removed);
    }
    if (outcome != EXIT_DONE)
        return outcome;
    printf("%s %s, %s; leaving %s, %s\n", plan->dry_run ? "would remove" : "removed",
           human_count(removed.count, "value").text, human_size(removed.cost).text,
           human_count(excess(status.stats.count, removed.count), "value").text,
           human_size(excess(status.stats.cost, removed.cost)).text);
    return EXIT_DONE;
}

static int run(int argc, char **argv)
{
    struct option options[GOAL_COUNT + 2] = {
        [GOAL_COUNT] = {"dry-run", no_argument, NULL, DRY_RUN}};
    for (int i = 0; i < GOAL_COUNT; i++)
        options[i] =
            (struct option){goals[i].amount.name + strlen("--"), required_argument, NULL, i};
    struct plan plan = {0};
    struct ebbfs_error error;
    for (int option; (option = next_option(&trim_command, argc, argv, "n", options)) != -1;) {
        if (option == DRY_RUN)
            plan.dry_run = true;
        else if (quantity_parse(&goals[option].amount, span_of(optarg), &plan.amounts[option],
                                &error) == 0)
            plan.has_goal = plan.given[option] = true;
        else
            return misuse(&trim_command, "%s", error.message);
    }
    return carry_out(only_operand(&trim_command, argc, argv, "MOUNTPOINT"), &plan);
}

const struct command trim_command = {
    .name = "trim",
    .synopsis = "MOUNTPOINT [--count N] [--cost SIZE] [--age TIME]\n"
                "                  [--free-space SIZE] [--dry-run]",
    .summary = "evict now, and say what went",
    .details = "Evicts the least recently used values, once; the limits stay as they are.\n"
               "With no goal it applies the limits now. Pinned and open values stay.\n"
               "\n"
               "  --count N          leave at most this many values\n"
               "  --cost SIZE        leave at most this size\n"
               "  --age TIME         evict what was unused for this long\n"
               "  --free-space SIZE  evict until the disk has this size, or percentage, free\n"
               "  -n, --dry-run      only say what would go; for --free-space, an estimate\n"
               "\n"
               "Example:\n"
               "  ebbfs trim ~/cache --cost 500M --age 30d\n",
    .run = run,
};
