/* ebbfs du: what fills a directory. */
#include "base/cleanup.h"
#include "base/clock.h"
#include "base/numbers.h"
#include "commands/command.h"
#include "commands/inquiry.h"
#include "format/usage.h"

static int largest_first(const void *a, const void *b)
{
    const struct named_usage *left = a;
    const struct named_usage *right = b;
    const struct ebbfs_totals x = left->usage.values;
    const struct ebbfs_totals y = right->usage.values;
    if (x.cost != y.cost)
        return x.cost > y.cost ? -1 : 1;
    if (x.count != y.count)
        return x.count > y.count ? -1 : 1;
    const int order =
        memcmp(left->name.bytes, right->name.bytes, min_u64(left->name.size, right->name.size));
    return order != 0 ? order : (int)left->name.size - (int)right->name.size;
}

/* The names point into the answer. */
static void split_records(struct span answer, struct buffer *records)
{
    for (struct listed_usage listed; answer.size >= sizeof listed;) {
        memcpy(&listed, answer.bytes, sizeof listed);
        if (listed.name_size > answer.size - sizeof listed)
            break;
        const struct named_usage record = {listed.usage,
                                           {answer.bytes + sizeof listed, listed.name_size}};
        buffer_append(records, &record, sizeof record);
        answer = span_skip(answer, sizeof listed + listed.name_size);
    }
}

static int show(const char *path, bool json, bool all)
{
    struct status status;
    auto_buffer struct buffer answer = {0};
    auto_close const int fd = inquire(path, TOPIC_USAGE, &status);
    if (fd < 0 || read_answer(fd, &answer) != EXIT_DONE)
        return EXIT_FAILED;
    auto_buffer struct buffer records = {0};
    split_records((struct span){answer.bytes, answer.size}, &records);
    if (records.failed || records.size == 0)
        return complain("out of memory");

    struct named_usage *first = buffer_items(&records, struct named_usage);
    const struct usage_report report = {.top = *first,
                                        .children = first + 1,
                                        .count = buffer_count(&records, struct named_usage) - 1,
                                        .cost_limit = status.stats.settings[EBBFS_COST_LIMIT],
                                        .now = clock_now()};
    qsort(first + 1, report.count, sizeof *first, largest_first);
    auto_buffer struct buffer out = {0};
    const struct style style = style_of(STDOUT_FILENO);
    if (json)
        usage_as_json(&out, &report);
    else
        usage_as_table(&out, &style, &report, all);
    return print_buffer(&out);
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'}, {"all", no_argument, NULL, 'a'}, {0}};
    bool json = false;
    bool all = false;
    for (int option; (option = next_option(&du_command, argc, argv, "a", options)) != -1;) {
        json |= option == 'j';
        all |= option == 'a';
    }
    return show(optind < argc ? only_operand(&du_command, argc, argv, "PATH") : ".", json, all);
}

const struct command du_command = {
    .name = "du",
    .synopsis = "[PATH] [--all] [--json]",
    .summary = "show what fills a directory",
    .details = "Shows the children of a directory in a mount, largest first, with how many values\n"
               "each has and how long it has been unused. PATH is the working directory by\n"
               "default. Asking is not use. A value with hard links counts under one of them.\n"
               "\n"
               "  -a, --all  on a terminal, every child and whole names, not just what fits\n"
               "  --json     as one JSON object\n"
               "\n"
               "Example:\n"
               "  ebbfs du ~/.cache\n",
    .run = run,
};
