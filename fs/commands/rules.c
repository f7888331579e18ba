/* ebbfs rules: prints or replaces a mount's rules. */
#include "rules/rules.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/xattr.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commands/client.h"
#include "commands/command.h"

static int print_rules(int mount)
{
    static char text[RULES_SIZE_LIMIT];
    const ssize_t size = fgetxattr(mount, CONTROL_PREFIX "rules", text, sizeof text);
    if (size < 0)
        return complain_of_refusal("read the rules");
    fwrite(text, 1, (size_t)size, stdout);
    if (size > 0 && text[size - 1] != '\n')
        putchar('\n');
    return EXIT_DONE;
}

/* It is parsed here too, because the mount can answer only with an errno. */
static int replace_rules(int mount, const char *path)
{
    const bool is_input = strcmp(path, "-") == 0;
    const struct shown shown = text_show(span_of(is_input ? "standard input" : path));
    auto_close const int fd = is_input ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    auto_buffer struct buffer text = {0};
    /* Enough for all that fits when it is UTF-16, and for the parser to see that more does not. */
    const int result =
        fd < 0 ? last_error() : read_up_to(fd, 2 * (size_t)RULES_SIZE_LIMIT + 4, &text);
    if (result < 0)
        return complain("cannot read %s: %s", shown.text, strerror(-result));

    auto_rules struct rules *rules = NULL;
    struct ebbfs_error error;
    if (rules_new((struct span){buffer_text(&text), text.size}, false, &rules, &error) < 0)
        return complain("%s: %s", shown.text, error.message + strlen("rules: "));
    return set_control(mount, "rules", buffer_text(&rules->text));
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {{"builtin", no_argument, NULL, 'b'}, {0}};
    bool wants_builtin = false;
    while (next_option(&rules_command, argc, argv, NULL, options) != -1)
        wants_builtin = true;
    if (wants_builtin && optind < argc)
        return misuse(&rules_command, "--builtin takes no MOUNTPOINT: they are the same for all");
    if (wants_builtin)
        return fputs(builtin_rules, stdout) < 0 ? EXIT_FAILED : EXIT_DONE;

    const char *file = argc - optind == 2 ? argv[--argc] : NULL;
    struct status status;
    auto_close const int mount =
        reach_mount(only_operand(&rules_command, argc, argv, "MOUNTPOINT"), ROOT_ONLY, &status);
    if (mount < 0)
        return EXIT_FAILED;
    return file ? replace_rules(mount, file) : print_rules(mount);
}

const struct command rules_command = {
    .name = "rules",
    .synopsis = "MOUNTPOINT [FILE | -] | --builtin",
    .summary = "print or replace the rules for what goes together",
    .details =
        "Prints your rules, or replaces them with FILE or standard input. They apply at once\n"
        "to what is there, and persist. Patterns are as in .gitignore; the last match wins.\n"
        "\n"
        "  whole PATTERN     each such directory is evicted as one\n"
        "  files PATTERN     it is not, whatever an earlier rule says\n"
        "  with PATTERN      it goes with the file beside it whose name the * matched\n"
        "  keep PATTERN      it goes only when nothing else can\n"
        "  pin PATTERN       it never goes\n"
        "  ttl TIME PATTERN  it expires this long after it was written\n"
        "\n"
        "  --builtin         print the rules for common tools, which come before yours\n"
        "\n"
        "Example:\n"
        "  echo 'whole /packages/*/' | ebbfs rules ~/cache -\n",
    .run = run,
};
