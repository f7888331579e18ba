/* ebbfs stats: a mount's status, once. */
#include "base/cleanup.h"
#include "commands/client.h"
#include "commands/command.h"
#include "format/json.h"
#include "format/prometheus.h"
#include "format/summary.h"

static int run(int argc, char **argv)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'}, {"prometheus", no_argument, NULL, 'p'}, {0}};
    const int format = one_choice(&stats_command, argc, argv, NULL, options);
    const char *path = only_operand(&stats_command, argc, argv, "MOUNTPOINT");
    struct status status;
    auto_close const int fd = reach_mount(path, ANY_DIRECTORY, &status);
    if (fd < 0)
        return EXIT_FAILED;

    auto_buffer struct buffer out = {0};
    const struct style style = style_of(STDOUT_FILENO);
    if (format == 'j') {
        json_status(&out, &status);
        buffer_add(&out, "\n");
    } else if (format == 'p') {
        prometheus_status(&out, &status);
    } else {
        summarize(&out, &style, path, &status);
    }
    return print_buffer(&out);
}

const struct command stats_command = {
    .name = "stats",
    .synopsis = "MOUNTPOINT [--json | --prometheus]",
    .summary = "show usage, hits and evictions",
    .details = "Shows how full a cache is, its hits by tier, and its evictions by cause.\n"
               "\n"
               "  --json        as one JSON object\n"
               "  --prometheus  in Prometheus's text format\n"
               "\n"
               "Example:\n"
               "  ebbfs stats ~/cache --json | jq .cost\n",
    .run = run,
};
