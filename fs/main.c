/* The ebbfs program: picks the subcommand. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/numbers.h"
#include "base/report.h"
#include "commands/command.h"

static const struct command *const commands[] = {
    &mount_command,  &unmount_command, &restart_command, &adopt_command, &eject_command,
    &caches_command, &delete_command,  &stats_command,   &top_command,   &set_command,
    &rules_command,  &pin_command,     &unpin_command,   &ttl_command,   &trim_command,
    &clear_command,  &ls_command,      &du_command,      &why_command,   &push_command,
    &pull_command,   &key_command,     &run_command,     &check_command,
};

static const struct command *find_command(const char *name)
{
    name = strcmp(name, "umount") == 0 ? "unmount" : name;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
    }
    return NULL;
}

static void print_overview(FILE *out)
{
    fputs("Usage: ebbfs COMMAND [ARGUMENTS]\n\n"
          "A cache that is a directory, and keeps itself within limits.\n\n"
          "Commands:\n",
          out);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(out, "  %-9s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\nExample:\n"
          "  ebbfs mount ~/cache -o cost_limit=2G,age_limit=7d\n\n"
          "'ebbfs COMMAND --help' says more, and 'ebbfs --version' gives the version.\n",
          out);
}

static int show_help(const char *topic)
{
    const struct command *command = topic ? find_command(topic) : NULL;
    if (command) {
        print_help(command);
    } else {
        print_overview(stdout);
        print_settings_help();
    }
    return EXIT_DONE;
}

/* `ebbfs STORE MOUNTPOINT` is what mount(8) runs. A mistyped command must not become a store. */
static bool looks_like_store(const char *word)
{
    struct stat status;
    return strchr(word, '/') || strcmp(word, "-f") == 0 || strncmp(word, "-o", 2) == 0 ||
           (stat(word, &status) == 0 && S_ISDIR(status.st_mode));
}

static int refuse_command(const char *word)
{
    struct ebbfs_error error;
    struct suggestion suggestion = {.typed = span_of(word)};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        suggestion_offer(&suggestion, commands[i]->name);
    suggestion_offer(&suggestion, "--help");
    suggestion_offer(&suggestion, "--version");
    refuse_unknown("command", &suggestion, &error);
    return misuse(NULL, "%s", error.message);
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    const char *word = argv[1];
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0)
        return show_help(argv[2]);
    if (strcmp(word, "--version") == 0 || strcmp(word, "-V") == 0) {
        puts("ebbfs " EBBFS_PROJECT_VERSION);
        return EXIT_DONE;
    }
    const struct command *command = find_command(word);
    if (command)
        return command->run(argc - 1, argv + 1);
    if (argc == 2 || !looks_like_store(word))
        return refuse_command(word);
    if (find_command(argv[2]))
        return misuse(NULL, "the command comes first: 'ebbfs %s ...'", argv[2]);
    return mount_command.run(argc, argv);
}

/* A file that took the number of a closed standard stream would get the messages meant for it. */
static void fill_standard_streams(void)
{
    for (int fd = 0; fd <= 2; fd++) {
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", O_RDONLY);
    }
}

int main(int argc, char **argv)
{
    fill_standard_streams();
    const int status = dispatch(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout))
        return complain("cannot write the output: %s", strerror(errno));
    return status;
}
