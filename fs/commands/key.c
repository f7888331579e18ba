/* ebbfs key: a file name for any string. */
#include <stdio.h>

#include "base/safe_name.h"
#include "commands/command.h"

static int run(int argc, char **argv)
{
    next_option(&key_command, argc, argv, NULL, NULL);
    puts(safe_name(span_of(only_operand(&key_command, argc, argv, "STRING"))).text);
    return EXIT_DONE;
}

const struct command key_command = {
    .name = "key",
    .synopsis = "STRING",
    .summary = "make a file name from any string",
    .details =
        "Prints a valid file name for any string: its readable start, and a hash of it all.\n"
        "One string always gives one name. Put -- before a string that starts with '-'.\n"
        "\n"
        "Example:\n"
        "  curl -fso ~/cache/\"$(ebbfs key \"$url\")\" \"$url\"\n",
    .run = run,
};
