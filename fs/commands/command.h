/* The subcommands, and what they all need: arguments, help and errors. */
#pragma once

#include <getopt.h>

#include "base/buffer.h"
#include "settings/settings.h"

enum exit_status {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2
};

struct command {
    const char *name;
    const char *synopsis; /* what follows the name */
    const char *summary;
    const char *details; /* for its --help, with the options and an example */
    bool lists_settings;
    /* argv[0] is the name. Returns the exit status. */
    int (*run)(int argc, char **argv);
};

extern const struct command mount_command;
extern const struct command unmount_command;
extern const struct command restart_command;
extern const struct command adopt_command;
extern const struct command eject_command;
extern const struct command caches_command;
extern const struct command delete_command;
extern const struct command stats_command;
extern const struct command top_command;
extern const struct command set_command;
extern const struct command rules_command;
extern const struct command pin_command;
extern const struct command unpin_command;
extern const struct command ttl_command;
extern const struct command trim_command;
extern const struct command clear_command;
extern const struct command ls_command;
extern const struct command du_command;
extern const struct command why_command;
extern const struct command push_command;
extern const struct command pull_command;
extern const struct command key_command;
extern const struct command run_command;
extern const struct command check_command;

void print_help(const struct command *command);
void print_settings_help(void);
void print_setting(enum ebbfs_setting setting, uint64_t value, const struct urls *urls);
/* Returns an exit status. */
int print_buffer(const struct buffer *text);

/* These print "ebbfs: ..." on standard error, and return EXIT_FAILED and EXIT_USAGE. */
__attribute__((format(printf, 1, 2))) int complain(const char *format, ...);
__attribute__((format(printf, 2, 3))) int misuse(const struct command *command, const char *format,
                                                 ...);

/* As getopt_long(), but it answers --help and refuses an unknown option by itself, and exits.
 * `letters` may be NULL. `options` ends with a zeroed entry, and may be NULL too. */
int next_option(const struct command *command, int argc, char **argv, const char *letters,
                const struct option *options);

/* For options that exclude each other: the one that was given, or 0. Exits if two were. */
int one_choice(const struct command *command, int argc, char **argv, const char *letters,
               const struct option *options);

/* The one operand left after the options, which the synopsis calls `what`. Exits if there is not.
 */
const char *only_operand(const struct command *command, int argc, char **argv, const char *what);
