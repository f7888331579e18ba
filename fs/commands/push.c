/* ebbfs push and ebbfs pull. */
#include "commands/push.h"

#include <errno.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "commands/client.h"
#include "commands/command.h"
#include "format/human.h"
#include "format/terminal.h"

static bool take_step(int fd, struct shared_call *call, enum shared_step step)
{
    call->step = step;
    if (ioctl(fd, IOCTL_SHARED, call) < 0)
        call->result = fail(&call->error, -errno, "the mount refuses: %s", strerror(errno));
    return call->result >= 0;
}

static bool run_job(int fd, struct shared_call *call, enum shared_step first,
                    struct ebbfs_totals *moved)
{
    struct progress progress = {.label = call->job == JOB_PUSH ? "uploading" : "fetching"};
    bool is_well = take_step(fd, call, first);
    const struct ebbfs_totals before = call->progress.moved;
    for (uint64_t all = 0;
         is_well && (is_well = take_step(fd, call, STEP_AWAIT)) && call->progress.left > 0;) {
        all = max_u64(all, call->progress.left);
        progress_show(&progress, all - call->progress.left, all);
    }
    progress_end(&progress);
    *moved = (struct ebbfs_totals){excess(call->progress.moved.count, before.count),
                                   excess(call->progress.moved.cost, before.cost)};
    return is_well;
}

void finish_uploads(int fd)
{
    struct shared_call call = {.job = JOB_PUSH};
    if (!run_job(fd, &call, STEP_BEGIN_LAST, &(struct ebbfs_totals){0}) && call.result == -EIO)
        complain("%s. The next mount will try again", call.error.message);
}

static int carry_out(const struct command *command, enum shared_job job, int argc, char **argv)
{
    static const struct option options[] = {{"name", required_argument, NULL, 'n'}, {0}};
    struct shared_call call = {.job = job, .name = DEFAULT_RECORD};
    while (next_option(command, argc, argv, NULL, options) != -1) {
        if (!optarg[0] ||
            (size_t)snprintf(call.name, sizeof call.name, "%s", optarg) >= sizeof call.name)
            return misuse(command, "--name: give from 1 to %zu bytes", sizeof call.name - 1);
    }
    struct status status;
    auto_close const int fd =
        reach_mount(only_operand(command, argc, argv, "MOUNTPOINT"), ROOT_ONLY, &status);
    if (fd < 0)
        return EXIT_FAILED;
    if (job == JOB_PUSH && status.urls.text[0][0] && !status.stats.settings[EBBFS_SHARED_MODE]) {
        puts("nothing was pushed, as shared_mode is read");
        return EXIT_DONE;
    }
    struct ebbfs_totals moved;
    if (!run_job(fd, &call, STEP_BEGIN, &moved) ||
        (job == JOB_PUSH && !take_step(fd, &call, STEP_RECORD)))
        return complain("%s", call.error.message);
    printf("%s %s, %s", job == JOB_PUSH ? "uploaded" : "fetched",
           human_count(moved.count, "value").text, human_size(moved.cost).text);
    if (job == JOB_PUSH)
        printf("; recorded %s as '%s'", human_count((uint64_t)call.result, "key").text,
               text_show(span_of(call.name)).text);
    putchar('\n');
    return EXIT_DONE;
}

static int run_push(int argc, char **argv)
{
    return carry_out(&push_command, JOB_PUSH, argc, argv);
}

static int run_pull(int argc, char **argv)
{
    return carry_out(&pull_command, JOB_PULL, argc, argv);
}

const struct command push_command = {
    .name = "push",
    .synopsis = "MOUNTPOINT [--name NAME]",
    .summary = "finish the uploads to the shared tier",
    .details =
        "Returns once all uploads to the shared tier are done, and records which keys this\n"
        "mount used, for 'ebbfs pull'. It exits with 1 if any upload failed.\n"
        "\n"
        "  --name NAME  of the record, such as a job's or a branch's; \"default\" otherwise\n"
        "\n"
        "Example:\n"
        "  ebbfs push ~/cache --name linux-build\n",
    .run = run_push,
};

const struct command pull_command = {
    .name = "pull",
    .synopsis = "MOUNTPOINT [--name NAME]",
    .summary = "fetch the keys that an earlier job used",
    .details = "Fetches the keys that 'ebbfs push' recorded, many at once, as far as they fit.\n"
               "If there is no such record, it fetches nothing, and that is no error.\n"
               "\n"
               "  --name NAME  of the record; \"default\" otherwise\n"
               "\n"
               "Example:\n"
               "  ebbfs pull ~/cache --name linux-build\n",
    .run = run_pull,
};
