/* ebbfs ls: keys in eviction order. */
#include "base/cleanup.h"
#include "commands/command.h"
#include "commands/inquiry.h"
#include "commands/listing.h"

static int run(int argc, char **argv)
{
    static const struct option options[] = {{"json", no_argument, NULL, 'j'},
                                            {"null", no_argument, NULL, '0'},
                                            {"long", no_argument, NULL, 'l'},
                                            {0}};
    bool json = false;
    bool raw = false;
    bool is_long = false;
    for (int option; (option = next_option(&ls_command, argc, argv, "0l", options)) != -1;) {
        json |= option == 'j';
        raw |= option == '0';
        is_long |= option == 'l';
    }
    if (raw && (json || is_long))
        return misuse(&ls_command, "give --%s or --null, not both", json ? "json" : "long");
    struct status status;
    auto_close const int fd =
        inquire(only_operand(&ls_command, argc, argv, "PATH"), TOPIC_KEYS, &status);
    if (fd < 0)
        return EXIT_FAILED;
    if (json)
        return print_keys(fd, KEYS_JSON);
    /* Raw bytes never go to a terminal, which would obey the escape codes among them. */
    if (is_long || isatty(STDOUT_FILENO))
        return print_keys(fd, KEYS_TABLE);
    return print_keys(fd, raw ? KEYS_RAW : KEYS_LINES);
}

const struct command ls_command = {
    .name = "ls",
    .synopsis = "PATH [-l | --json | -0]",
    .summary = "list keys, next to be evicted first",
    .details = "Lists the keys of a mount, or of a directory in it, in eviction order: next to go\n"
               "first, open and pinned values last. Listing is not use.\n"
               "\n"
               "  -l, --long  with sizes and times, as always on a terminal\n"
               "  --json      as one JSON array, with each key's size, tier and times\n"
               "  -0, --null  raw keys, each ending in a NUL, for xargs -0\n"
               "\n"
               "Example:\n"
               "  ebbfs ls -l ~/cache/pip | head\n",
    .run = run,
};
