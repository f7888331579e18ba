/* ebbfs pin, unpin and ttl: the controls of those names, with errors that say what is wrong. */
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "base/cleanup.h"
#include "commands/client.h"
#include "commands/command.h"
#include "settings/quantity.h"

#define PIN CONTROL_PREFIX "pin"
#define TTL CONTROL_PREFIX "ttl"

struct target {
    const char *path; /* absolute, without links */
    struct shown shown;
    dev_t device;
};

/* Returns an exit status. */
typedef int policy_change(const struct target *target, const char *value);

static int complain_of_target(const char *verb, const struct target *target)
{
    const int error = errno;
    char action[sizeof target->shown + 32];
    snprintf(action, sizeof action, "%s %s", verb, target->shown.text);
    errno = error;
    return complain_of_refusal(action);
}

static bool has_pin(const char *path)
{
    char pin = 0;
    return getxattr(path, PIN, &pin, 1) == 1 && pin == '1';
}

static int pin(const struct target *target, const char *value)
{
    return setxattr(target->path, PIN, value, strlen(value), 0) == 0
               ? EXIT_DONE
               : complain_of_target("pin", target);
}

static int check_pins_above(const struct target *target)
{
    auto_free char *above = strdup(target->path);
    struct stat status;
    for (char *slash; above && (slash = strrchr(above, '/'));) {
        *slash = '\0';
        if (stat(above, &status) < 0 || status.st_dev != target->device)
            break;
        if (has_pin(above))
            return complain("%s is still kept by the pin on %s; unpin that", target->shown.text,
                            text_show(span_of(above)).text);
    }
    return EXIT_DONE;
}

/* A pin that outlasts its removal is a rule's, which only a 0 overrules. */
static int unpin(const struct target *target, const char *value)
{
    if (removexattr(target->path, PIN) < 0 ||
        (has_pin(target->path) && setxattr(target->path, PIN, value, strlen(value), 0) < 0))
        return complain_of_target("unpin", target);
    return check_pins_above(target);
}

static int set_ttl(const struct target *target, const char *value)
{
    return setxattr(target->path, TTL, value, strlen(value), 0) == 0
               ? EXIT_DONE
               : complain_of_target("set the ttl of", target);
}

/* Any other file system would store the xattr and report success, so the mount is checked first.
 * That is done on the directory, because to open a value would count as a use of it. */
static int change_one(const char *given, policy_change *change, const char *value)
{
    const struct shown shown = text_show(span_of(given));
    auto_free char *path = realpath(given, NULL);
    struct stat file;
    if (!path || stat(path, &file) < 0) {
        return errno == ENOTCONN
                   ? complain("the daemon behind %s has died; 'ebbfs mount' will recover it",
                              shown.text)
                   : complain("cannot find %s: %s", shown.text, strerror(errno));
    }
    auto_free char *directory = S_ISDIR(file.st_mode)
                                    ? strdup(path)
                                    : strndup(path, (size_t)(strrchr(path, '/') - path) + 1);
    if (!directory)
        return complain("out of memory");
    struct status status;
    struct ebbfs_error error;
    auto_close const int fd = open_mount(directory, &status, &error);
    if (fd == -ENOTTY)
        return complain("%s is not in an ebbfs mount", shown.text);
    if (fd < 0)
        return complain("%s", error.message);
    if (!S_ISDIR(file.st_mode) && !S_ISREG(file.st_mode))
        return complain("%s is neither a file nor a directory", shown.text);
    return change(&(struct target){path, shown, file.st_dev}, value);
}

/* As chmod does, it goes on after a failure. */
static int change_each(const struct command *command, char **paths, policy_change *change,
                       const char *value)
{
    int outcome = *paths ? EXIT_DONE : misuse(command, "%s needs a PATH", command->name);
    for (; *paths; paths++) {
        if (change_one(*paths, change, value) != EXIT_DONE)
            outcome = EXIT_FAILED;
    }
    return outcome;
}

static int run_pin(int argc, char **argv)
{
    next_option(&pin_command, argc, argv, NULL, NULL);
    return change_each(&pin_command, argv + optind, pin, "1");
}

static int run_unpin(int argc, char **argv)
{
    next_option(&unpin_command, argc, argv, NULL, NULL);
    return change_each(&unpin_command, argv + optind, unpin, "0");
}

static int run_ttl(int argc, char **argv)
{
    static const struct quantity rule = {
        .name = "TIME", .kind = QUANTITY_DURATION, .refuses_zero = true};
    next_option(&ttl_command, argc, argv, NULL, NULL);
    if (optind >= argc)
        return misuse(&ttl_command, "ttl needs a TIME and a PATH");
    uint64_t ttl = 0;
    struct ebbfs_error error;
    if (quantity_parse(&rule, span_of(argv[optind]), &ttl, &error) < 0)
        return misuse(&ttl_command, "%s", error.message);
    return change_each(&ttl_command, argv + optind + 1, set_ttl,
                       quantity_format(QUANTITY_DURATION, ttl).text);
}

const struct command pin_command = {
    .name = "pin",
    .synopsis = "PATH...",
    .summary = "keep a file or directory from being evicted",
    .details = "Keeps each file, or all that is below each directory, from every limit and trim.\n"
               "It still counts towards the limits, and a ttl or 'ebbfs clear' still removes it.\n"
               "\n"
               "Example:\n"
               "  ebbfs pin ~/cache/models\n",
    .run = run_pin,
};

const struct command unpin_command = {
    .name = "unpin",
    .synopsis = "PATH...",
    .summary = "let it be evicted again",
    .details = "Takes the pin off each file or directory, even one that a rule gave it.\n"
               "Exits with 1 if the pin of a directory above still keeps it.\n"
               "\n"
               "Example:\n"
               "  ebbfs unpin ~/cache/models\n",
    .run = run_unpin,
};

const struct command ttl_command = {
    .name = "ttl",
    .synopsis = "TIME PATH...",
    .summary = "make values expire after a time",
    .details = "A file expires TIME after it was last written, so an older one goes at once.\n"
               "On a directory, it applies to what is written below it from now on.\n"
               "With a TIME of none, a file never expires.\n"
               "\n"
               "Example:\n"
               "  ebbfs ttl 10m ~/cache/api\n",
    .run = run_ttl,
};
