/* ebbfs why: how near a key is to eviction, or why it went. */
#include "format/why.h"

#include "base/cleanup.h"
#include "base/clock.h"
#include "commands/command.h"
#include "commands/inquiry.h"

static int run(int argc, char **argv)
{
    static const struct option options[] = {{"json", no_argument, NULL, 'j'}, {0}};
    const bool json = one_choice(&why_command, argc, argv, NULL, options) == 'j';
    const char *path = only_operand(&why_command, argc, argv, "PATH");
    struct status status;
    auto_buffer struct buffer answer = {0};
    auto_close const int fd = inquire(path, TOPIC_WHY, &status);
    if (fd < 0 || read_answer(fd, &answer) != EXIT_DONE)
        return EXIT_FAILED;
    if (answer.size != sizeof(struct explanation))
        return complain("the mount runs another version of ebbfs; mount it again");

    const struct explanation *explanation = buffer_items(&answer, struct explanation);
    const bool is_known = explanation->presence != KEY_UNKNOWN;
    const struct style style = style_of(STDOUT_FILENO);
    auto_buffer struct buffer out = {0};
    if (json)
        why_as_json(&out, explanation);
    else if (is_known)
        why_as_text(&out, &style, explanation, &status.stats, clock_now());
    const int outcome = print_buffer(&out);
    if (is_known)
        return outcome;
    return complain("%s is not there, and not among the last 10,000 that went.\n"
                    "A program deleted it, it went before those or before this mount, or it never "
                    "was.",
                    text_show(span_of(path)).text);
}

const struct command why_command = {
    .name = "why",
    .synopsis = "PATH [--json]",
    .summary = "say when a key will be evicted, or why it was",
    .details = "For a key or directory that is there: what it goes with, which rule says so, and\n"
               "how near it is to eviction. For one of the last 10,000 that went since the mount\n"
               "began: when, and the cause. Exits with 1 for any other. Asking is not use.\n"
               "\n"
               "  --json  as one JSON object\n"
               "\n"
               "Example:\n"
               "  ebbfs why ~/.cache/go-build/trim.txt\n",
    .run = run,
};
