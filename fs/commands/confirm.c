#include "commands/confirm.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static bool is_yes(char *line)
{
    char *rest = NULL;
    const char *const word = strtok_r(line, " \t\r\n", &rest);
    return word && (strcasecmp(word, "y") == 0 || strcasecmp(word, "yes") == 0);
}

bool confirm(const char *question)
{
    if (!isatty(STDIN_FILENO))
        return false;
    fflush(stdout); /* what the question is about comes first */
    fprintf(stderr, "%s [y/N] ", question);

    char *line = NULL;
    size_t room = 0;
    const bool answered = getline(&line, &room, stdin) > 0;
    if (!answered)
        fputc('\n', stderr);
    const bool agreed = answered && is_yes(line);
    free(line);
    return agreed;
}
