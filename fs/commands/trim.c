/* ebbfs trim: evicts once, and says what went. */
#include <stdio.h>

#include "base/cleanup.h"
#include "base/numbers.h"
#include "commands/client.h"
#include "commands/command.h"
#include "commands/inquiry.h"
#include "commands/listing.h"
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
    DRY_RUN = 'n',
    LIST = 'l'
};

struct plan {
    bool given[GOAL_COUNT];
    uint64_t amounts[GOAL_COUNT];
    bool has_goal;
    bool dry_run;
    bool lists;
};

/* Adds what one trim removed to the totals. Dry runs remove nothing and all start from the oldest
 * value, so they overlap: their total is the largest of them, not the sum. */
static int trim_once(int fd, struct trim_call call, struct trim_call *total)
{
    const struct ebbfs_totals before = total->removed;
    if (ioctl(fd, IOCTL_TRIM, &call) < 0)
        return complain_of_refusal("trim");
    if (!call.dry_run)
        total->removed = (struct ebbfs_totals){before.count + call.removed.count,
                                               before.cost + call.removed.cost};
    else if (call.removed.count > before.count)
        *total = call;
    return EXIT_DONE;
}

static int list_victims(int fd, const struct trim_call *trim)
{
    if (trim->removed.count == 0)
        return EXIT_DONE;
    if (ioctl(fd, IOCTL_ASK, &(struct question){.topic = TOPIC_TRIM, .trim = *trim}) < 0)
        return complain_of_question("list the keys");
    const int outcome = print_keys(fd, isatty(STDOUT_FILENO) ? KEYS_TABLE : KEYS_LINES);
    return fflush(stdout) == 0 ? outcome : EXIT_FAILED;
}

static int carry_out(const char *path, const struct plan *plan)
{
    struct status status;
    auto_close const int fd = reach_mount(path, ROOT_ONLY, &status);
    if (fd < 0)
        return EXIT_FAILED;
    struct trim_call total = {0};
    int outcome =
        plan->has_goal
            ? EXIT_DONE
            : trim_once(fd, (struct trim_call){.kind = EBBFS_TRIM_LIMITS, .dry_run = plan->dry_run},
                        &total);
    for (int i = 0; i < GOAL_COUNT && outcome == EXIT_DONE; i++) {
        if (plan->given[i])
            outcome = trim_once(fd,
                                (struct trim_call){.kind = goals[i].kind,
                                                   .dry_run = plan->dry_run,
                                                   .amount = plan->amounts[i]},
                                &total);
    }
    if (outcome == EXIT_DONE && plan->lists)
        outcome = list_victims(fd, &total);
    if (outcome != EXIT_DONE)
        return outcome;
    /* Among keys, a program would take this line for one more. */
    const struct ebbfs_totals removed = total.removed;
    fprintf(plan->lists ? stderr : stdout, "%s %s, %s; leaving %s, %s\n",
            plan->dry_run ? "would remove" : "removed", human_count(removed.count, "value").text,
            human_size(removed.cost).text,
            human_count(excess(status.stats.count, removed.count), "value").text,
            human_size(excess(status.stats.cost, removed.cost)).text);
    return EXIT_DONE;
}

static int run(int argc, char **argv)
{
    struct option options[GOAL_COUNT + 3] = {[GOAL_COUNT] = {"dry-run", no_argument, NULL, DRY_RUN},
                                             {"list", no_argument, NULL, LIST}};
    for (int i = 0; i < GOAL_COUNT; i++)
        options[i] =
            (struct option){goals[i].amount.name + strlen("--"), required_argument, NULL, i};
    struct plan plan = {0};
    struct ebbfs_error error;
    for (int option; (option = next_option(&trim_command, argc, argv, "nl", options)) != -1;) {
        if (option == DRY_RUN)
            plan.dry_run = true;
        else if (option == LIST)
            plan.lists = true;
        else if (quantity_parse(&goals[option].amount, span_of(optarg), &plan.amounts[option],
                                &error) == 0)
            plan.has_goal = plan.given[option] = true;
        else
            return misuse(&trim_command, "%s", error.message);
    }
    if (plan.lists && !plan.dry_run)
        return misuse(&trim_command, "--list names what would go, so it needs --dry-run");
    return carry_out(only_operand(&trim_command, argc, argv, "MOUNTPOINT"), &plan);
}

const struct command trim_command = {
    .name = "trim",
    .synopsis = "MOUNTPOINT [--count N] [--cost SIZE] [--age TIME]\n"
                "                  [--free-space SIZE] [--dry-run [--list]]",
    .summary = "evict now, and say what went",
    .details = "Evicts values in the policy's order, once; the limits stay as they are.\n"
               "With no goal it applies the limits now. Pinned and open values stay.\n"
               "\n"
               "  --count N          leave at most this many values\n"
               "  --cost SIZE        leave at most this size\n"
               "  --age TIME         evict what was unused for this long\n"
               "  --free-space SIZE  evict until the disk has this size, or percentage, free\n"
               "  -n, --dry-run      only say what would go; for --free-space, an estimate\n"
               "  -l, --list         with --dry-run, name the keys\n"
               "\n"
               "Example:\n"
               "  ebbfs trim ~/cache --cost 500M --age 30d\n"
               "  ebbfs trim ~/cache --cost 500M --dry-run --list\n",
    .run = run,
};
