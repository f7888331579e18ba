/* ebbfs run: prints a command's cached output, or runs the command and caches that.
 *
 * Callers that miss all open one scratch file beside the key, and queue on its lock. The first
 * writes the output there and renames it to the key; the rest then find the key. The scratch file
 * is provisional: if its last descriptor closes before the rename, the daemon deletes it. So a
 * caller that is killed leaves nothing behind, and the kernel passes its lock to the next.
 *
 * If the command fails, it may well fail for the next caller too. So the first unlinks the scratch
 * file, and those who waited all go ahead at once, each with a scratch file of its own. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/xattr.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/io.h"
#include "commands/child.h"
#include "commands/client.h"
#include "commands/command.h"
#include "commands/run_key.h"
#include "places/mounts.h"
#include "places/registry.h"
#include "values/by_key.h"

/* Not an exit status: the key is not there, or look again. */
enum {
    AGAIN = -1
};

struct errand {
    char **words;
    uint64_t ttl;
    bool has_ttl; /* --ttl was given, if only as none */
    bool refreshes;
    bool is_private; /* the default key is for this user alone */
    bool replaces;   /* the key was there, but would not do */
    struct buffer inputs;
    struct buffer key;
    struct buffer scratch;
};

/* Opens the cached output, or returns -1. A call with a longer ttl may have cached it, and another
 * user may have planted it, so its age and owner are checked. */
static int open_cached(struct errand *errand, struct stat *status)
{
    auto_close int fd = open(errand->key.bytes, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 || fstat(fd, status) < 0)
        return -1;
    errand->replaces = true;
    if (errand->refreshes)
        return -1;
    /* Output from the future was made before the clock was set back, at an age nobody knows. */
    const int64_t made = time_from_timespec(status->st_mtim);
    const int64_t now = clock_now();
    const bool is_fresh =
        errand->ttl == EBBFS_NONE || (made <= now && time_after(made, errand->ttl) > now);
    return is_fresh && (!errand->is_private || status->st_uid == geteuid()) ? take_fd(&fd) : -1;
}

static int print_cached(struct errand *errand)
{
    struct stat status;
    auto_close const int fd = open_cached(errand, &status);
    if (fd < 0)
        return AGAIN;
    if (!S_ISREG(status.st_mode))
        return complain("the key %s is not a value", text_show(span_of(errand->key.bytes)).text);
    const int result = relay(fd, -1, NULL);
    return result < 0 ? complain("cannot print the cached output: %s", strerror(-result))
                      : EXIT_DONE;
}

static void warn_not_cached(const char *reason)
{
    complain("the output is not cached: %s", reason);
}

static int run_uncached(const struct errand *errand, const char *reason)
{
    warn_not_cached(reason);
    return run_child(errand->words, -1, NULL);
}

static bool is_at(int fd, const char *path)
{
    struct stat opened;
    struct stat named;
    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 && opened.st_ino == named.st_ino;
}

/* The digit that the control reads as, or 0. */
static uint8_t pin_of(const char *path)
{
    uint8_t pin = 0;
    return lgetxattr(path, CONTROL_PREFIX "pin", &pin, 1) == 1 ? pin : 0;
}

/* Only a pin that differs is set, so that one which comes from a rule stays the rule's. */
static int restore_pin(int fd, uint8_t pin)
{
    uint8_t present = 0;
    if (!pin || (fgetxattr(fd, CONTROL_PREFIX "pin", &present, 1) == 1 && present == pin))
        return 0;
    return fsetxattr(fd, CONTROL_PREFIX "pin", &pin, 1, 0);
}

static int keep(const struct errand *errand, int scratch)
{
    const struct quantity_text ttl = quantity_format(QUANTITY_DURATION, errand->ttl);
    /* To ask about a key that is absent would count as another miss. */
    const uint8_t pin = errand->replaces ? pin_of(errand->key.bytes) : 0;
    if (futimens(scratch, NULL) < 0 ||
        (errand->has_ttl &&
         fsetxattr(scratch, CONTROL_PREFIX "ttl", ttl.text, strlen(ttl.text), 0) < 0) ||
        rename(errand->scratch.bytes, errand->key.bytes) < 0 || restore_pin(scratch, pin) < 0 ||
        ioctl(scratch, IOCTL_END_PROVISIONAL) < 0)
        return last_error();
    return 0;
}

static int run_and_keep(const struct errand *errand, int scratch)
{
    if (ioctl(scratch, IOCTL_BEGIN_PROVISIONAL) < 0 || ftruncate(scratch, 0) < 0)
        return run_uncached(errand, strerror(errno));
    int error = 0;
    const int status = run_child(errand->words, scratch, &error);
    if (status == EXIT_DONE && (error < 0 || (error = keep(errand, scratch)) < 0))
        warn_not_cached(error == -ENOSPC || error == -EFBIG ? "it does not fit the cache"
                                                            : strerror(-error));
    if ((status != EXIT_DONE || error < 0) && is_at(scratch, errand->scratch.bytes))
        unlink(errand->scratch.bytes);
    return status;
}

static int take_turn(struct errand *errand)
{
    const int flags = O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    auto_close const int scratch =
        open(errand->scratch.bytes, flags, errand->is_private ? 0600 : 0666);
    struct stat status;
    const bool waits = scratch >= 0 && flock(scratch, LOCK_EX | LOCK_NB) < 0;
    if (scratch < 0 || (waits && flock(scratch, LOCK_EX) < 0) || fstat(scratch, &status) < 0)
        return run_uncached(errand, strerror(errno));
    if (errand->is_private && status.st_uid != geteuid())
        return run_uncached(errand, "another user has taken its scratch file");
    if (!is_at(scratch, errand->scratch.bytes)) {
        if (waits)
            buffer_printf(&errand->scratch, "-%d", getpid());
        return errand->scratch.failed ? run_uncached(errand, strerror(ENOMEM)) : AGAIN;
    }
    /* Someone may have finished between the first look and the making of this scratch file. */
    auto_close const int cached = open_cached(errand, &status);
    if (cached < 0)
        return run_and_keep(errand, scratch);
    unlink(errand->scratch.bytes);
    return AGAIN;
}

/* A terminal, /dev/null and an input that has already ended cannot change what the command prints.
 */
static bool has_input(void)
{
    struct stat status;
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    if (fstat(STDIN_FILENO, &status) < 0 || isatty(STDIN_FILENO))
        return false;
    if (S_ISFIFO(status.st_mode))
        return poll(&input, 1, 0) == 0 || (input.revents & POLLIN);
    struct stat nothing;
    if (S_ISCHR(status.st_mode))
        return stat("/dev/null", &nothing) < 0 || nothing.st_rdev != status.st_rdev;
    /* Files in /proc have content but no size, so ask for a byte. */
    char byte;
    return !S_ISREG(status.st_mode) ||
           pread(STDIN_FILENO, &byte, 1, lseek(STDIN_FILENO, 0, SEEK_CUR)) != 0;
}

static int name_files(struct errand *errand, const char *path, const char *key)
{
    buffer_printf(&errand->key, "%s/", path);
    const int result = append_key(&errand->key, key, errand->words, &errand->inputs);
    if (result < 0)
        return result;
    append_scratch(&errand->scratch, &errand->key);
    return errand->scratch.failed ? -ENOMEM : 0;
}

/* If this fails, so does the making of the scratch file, which says why. */
static void make_parents(const char *path)
{
    auto_free char *parent = strndup(path, (size_t)(strrchr(path, '/') - path));
    if (parent)
        make_directories(parent, 0777);
}

/* The directories of a cache vanish while it is not mounted. */
static bool is_below_unmounted_cache(const char *path)
{
    auto_free char *above = absolute_path(path);
    for (char *slash; above && (slash = strrchr(above, '/')) && slash != above;) {
        *slash = '\0';
        auto_free char *store = store_of(above);
        if (store)
            return !is_mount_point(above);
    }
    return false;
}

static int carry_out(struct errand *errand, const char *path, const char *key)
{
    struct status status;
    struct ebbfs_error error;
    auto_close const int fd = open_mount(path, &status, &error);
    /* A path that is no directory at all is a mistake, which a warning would let go unnoticed. */
    if (fd == -ENOTDIR || (fd == -ENOENT && !is_below_unmounted_cache(path)))
        return complain("%s", error.message);
    if (fd < 0)
        return run_uncached(errand, error.message);
    if (!key && has_input())
        return run_uncached(errand,
                            "the key does not cover standard input; give --key, or </dev/null");
    const int result = name_files(errand, path, key);
    if (result < 0)
        return complain("cannot make the key: %s", strerror(-result));
    if (key && strchr(key, '/'))
        make_parents(errand->key.bytes);
    int outcome;
    while ((outcome = print_cached(errand)) == AGAIN && (outcome = take_turn(errand)) == AGAIN)
        continue;
    return outcome;
}

static void errand_free(struct errand *errand)
{
    buffer_free(&errand->inputs);
    buffer_free(&errand->key);
    buffer_free(&errand->scratch);
}

static int take_option(struct errand *errand, int option, const char *value)
{
    static const struct quantity ttl = {
        .name = "--ttl", .kind = QUANTITY_DURATION, .refuses_zero = true};
    const struct shown shown = text_show(span_of(value));
    if (option == 'e') {
        if (!value[0] || strchr(value, '='))
            return misuse(&run_command, "--env: '%s' is not the name of a variable", shown.text);
        add_variable(&errand->inputs, value);
        return EXIT_DONE;
    }
    if (option == 'f') {
        const int result = add_file(&errand->inputs, value);
        return result < 0 ? complain("--file: cannot read %s: %s", shown.text, strerror(-result))
                          : EXIT_DONE;
    }
    struct ebbfs_error error;
    errand->has_ttl = true;
    return quantity_parse(&ttl, span_of(value), &errand->ttl, &error) < 0
               ? misuse(&run_command, "%s", error.message)
               : EXIT_DONE;
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {
        {"ttl", required_argument, NULL, 't'}, {"key", required_argument, NULL, 'k'},
        {"env", required_argument, NULL, 'e'}, {"file", required_argument, NULL, 'f'},
        {"refresh", no_argument, NULL, 'r'},   {0}};
    int own_count = 0;
    while (own_count < argc && strcmp(argv[own_count], "--") != 0)
        own_count++;

    __attribute__((cleanup(errand_free))) struct errand errand = {.words = argv + own_count + 1,
                                                                  .ttl = EBBFS_NONE};
    const char *key = NULL;
    for (int option; (option = next_option(&run_command, own_count, argv, NULL, options)) != -1;) {
        int outcome = EXIT_DONE;
        if (option == 'k')
            key = optarg;
        else if (option == 'r')
            errand.refreshes = true;
        else
            outcome = take_option(&errand, option, optarg);
        if (outcome != EXIT_DONE)
            return outcome;
    }
    if (own_count + 1 >= argc)
        return misuse(&run_command, "run needs -- and then a COMMAND");
    if (key && key_check(span_of(key)) < 0) {
        return misuse(&run_command,
                      "--key: '%s' is not a relative path of plain names; 'ebbfs key' makes one "
                      "from any string",
                      text_show(span_of(key)).text);
    }
    errand.is_private = !key;
    return carry_out(&errand, only_operand(&run_command, own_count, argv, "MOUNTPOINT"), key);
}

const struct command run_command = {
    .name = "run",
    .synopsis = "MOUNTPOINT [--ttl TIME] [--key KEY] [--refresh]\n"
                "                 [--env NAME]... [--file PATH]... -- COMMAND...",
    .summary = "print a command's cached output, or run it",
    .details =
        "Prints the cached standard output of COMMAND, or runs it and caches that. Only exit\n"
        "status 0 is cached. Many callers at once run it once. It exits as COMMAND does.\n"
        "If the cache is dead or unmounted, it warns and runs COMMAND all the same.\n"
        "\n"
        "  --ttl TIME   accept, and keep, the output for this long\n"
        "  --key KEY    cache it under this path. The default covers the arguments, the working\n"
        "               directory and the user, but not the environment or standard input:\n"
        "               with piped or redirected input it warns, and runs without the cache\n"
        "  --refresh    run it even if its output is cached, and replace that\n"
        "  --env NAME   add this variable's value to the key\n"
        "  --file PATH  add this file's content to the key\n"
        "\n"
        "Example:\n"
        "  ebbfs run ~/cache --ttl 10m -- curl -fsS https://example.com/prices.json\n"
        "  ebbfs run ~/cache --env GOOS --file go.sum -- go list -m all\n",
    .run = run,
};
