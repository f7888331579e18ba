/* ebbfs adopt: checks a folder, says what will happen, and asks. folders/adoption.h does the rest.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commands/client.h"
#include "commands/command.h"
#include "commands/confirm.h"
#include "commands/preflight.h"
#include "commands/self.h"
#include "folders/adoption.h"
#include "folders/holding.h"
#include "folders/users.h"
#include "format/human.h"
#include "format/terminal.h"
#include "places/mount_table.h"
#include "places/mounts.h"
#include "places/registry.h"

struct request {
    struct mount_options options;
    struct buffer option_text; /* for `ebbfs mount` */
    bool dry_run;
    bool agreed;
};

static bool is_home(const char *path)
{
    const struct passwd *user = getpwuid(geteuid());
    const char *const homes[] = {getenv("HOME"), user ? user->pw_dir : NULL};
    for (size_t i = 0; i < COUNT_OF(homes); i++) {
        auto_free char *home = homes[i] && homes[i][0] ? absolute_path(homes[i]) : NULL;
        if (home && path_is_within(home, path))
            return true;
    }
    bool found = false;
    while (!found && (user = getpwent()))
        found = user->pw_uid >= 1000 && strcmp(user->pw_dir, path) == 0;
    endpwent();
    return found;
}

static int check_place(const char *path, int folder)
{
    if (strcmp(path, "/") == 0 || is_home(path))
        return complain("%s is, or holds, a home directory, and anything in a cache may be "
                        "evicted; give a cache folder, such as ~/.cache",
                        path);
    auto_free char *below = mount_below(path);
    if (below)
        return complain("%s is mounted below %s; unmount it first", text_show(span_of(below)).text,
                        path);
    if (is_in_a_mount(path))
        return complain("%s is already inside a cache", path);
    if (has_entry(folder, EJECTING) || has_entry(folder, EJECTED))
        return complain("%s is half ejected; run 'ebbfs eject' on it again first", path);
    return EXIT_DONE;
}

static dev_t device_of_nearest(const char *path)
{
    auto_free char *above = strdup(path);
    struct stat status = {0};
    for (char *slash; above && stat(above, &status) < 0 && (slash = strrchr(above, '/'));)
        slash[slash == above] = '\0';
    return status.st_dev;
}

/* Files can be linked only within one disk. If the usual place is on another, the store goes beside
 * the folder, and the usual place gets a link to it. */
static char *choose_store(const char *path, const char *usual)
{
    char *known = store_of(path);
    if (known)
        return known;
    struct span parent = span_of(path);
    const struct span name = span_split_last(&parent, '/');
    auto_buffer struct buffer beside = {0};
    buffer_printf(&beside, "%.*s/", (int)parent.size, parent.bytes);
    const bool may_go_beside = access(buffer_text(&beside), W_OK) == 0 &&
                               device_of_nearest(buffer_text(&beside)) == device_of_nearest(path);
    buffer_printf(&beside, ".%s.ebbfs", name.bytes);
    return may_go_beside && device_of_nearest(usual) != device_of_nearest(path)
               ? strdup(buffer_text(&beside))
               : absolute_path(usual);
}

static void link_usual_place(const char *usual, const char *store)
{
    auto_free char *parent = strndup(usual, (size_t)(strrchr(usual, '/') - usual));
    if (parent && !is_store(usual) && make_directories(parent, 0700) == 0)
        (void)!symlink(store, usual);
}

static void print_forecast(const struct import_forecast *forecast)
{
    const enum ebbfs_setting limits[] = {EBBFS_COST_LIMIT, EBBFS_COUNT_LIMIT, EBBFS_AGE_LIMIT};
    fputs("With", stdout);
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        const struct quantity *quantity = &setting_table[limits[i]].quantity;
        const uint64_t limit = forecast->settings[limits[i]];
        if (i == 0 || limit != EBBFS_NONE)
            printf("%s%s=%s", i ? "," : " ", quantity->name,
                   human_quantity(quantity->kind, limit).text);
    }
    if (forecast->left.count == forecast->all.count)
        puts(", nothing will be evicted now.");
    else
        printf(", the least recently used %s, %s, will be evicted,\nleaving %s.\n",
               human_count(forecast->all.count - forecast->left.count, "file").text,
               human_size(forecast->all.cost - forecast->left.cost).text,
               human_size(forecast->left.cost).text);
    if (forecast->settings[EBBFS_FREE_SPACE_LIMIT] != EBBFS_NONE)
        puts("More will go if the disk then has less free than free_space_limit.");
}

static int print_plan(const char *path, struct adoption *adoption, const struct request *request)
{
    const struct survey *survey = &adoption->survey;
    printf("%s has %s, %s", text_show(span_of(path)).text,
           human_count(survey->values.count, "file").text, human_size(survey->values.cost).text);
    if (survey->values.count > 0)
        printf("; the oldest was last used %s ago",
               human_duration((uint64_t)max_i64(clock_now() - survey->oldest_use, 0)).text);
    puts(".");
    fflush(stdout);
    struct import_forecast forecast;
    struct ebbfs_error error;
    if (adoption_rehearse(adoption, &request->options.settings, &forecast, &error) < 0)
        return complain("%s; nothing was changed", error.message);
    if (!adoption->is_new || has_entry(adoption->folder, ADOPTING))
        printf("With what %s already has, that makes %s, %s.\n",
               adoption->is_new ? "an unfinished run" : "the cache that belongs here",
               human_count(forecast.all.count, "file").text, human_size(forecast.all.cost).text);
    if (adoption->clashes > 0)
        printf("Both have %s, such as '%s'; of each two, the one modified later stays.\n",
               human_count(adoption->clashes, "name").text, adoption->first_clash.text);
    print_forecast(&forecast);
    return EXIT_DONE;
}

static int check_obstacles(const char *path, const struct survey *survey, bool is_second_look)
{
    auto_buffer struct buffer users = {0};
    const size_t writers = describe_users(path, &users);
    fflush(stdout);
    if (users.size > 0 && (writers > 0 || !is_second_look))
        complain(
            "these programs are using it, and will not see the cache until they start again:\n%.*s",
            (int)users.size - 1, users.bytes);
    if (survey->problem_count > 0)
        return complain("a cache cannot hold %s; nothing was changed:\n%.*s",
                        human_count(survey->problem_count, "item").text,
                        (int)survey->problems.size - 1, buffer_text(&survey->problems));
    return writers > 0 ? complain("what they write from now on would be lost; stop them first. "
                                  "Nothing was changed")
                       : EXIT_DONE;
}

static void show_progress(void *context, uint64_t done, uint64_t all)
{
    progress_show(context, done, all);
}

static void print_farewell(const char *path, bool was_inside)
{
    auto_buffer struct buffer word = {0};
    const bool is_plain =
        path[strspn(path, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-")] ==
        '\0';
    buffer_add(&word, is_plain ? "" : "'");
    for (const char *at = path; *at; at++)
        buffer_printf(&word, *at == '\'' ? "'\\%c'" : "%c", *at);
    buffer_add(&word, is_plain ? "" : "'");
    printf("It is now a cache. To have it mounted at each login, and to undo this:\n"
           "  systemctl --user enable \"ebbfs@$(systemd-escape -p %s)\"\n"
           "  ebbfs eject %s\n",
           buffer_text(&word), buffer_text(&word));
    if (was_inside)
        puts("This shell is still in the folder below the mount; run 'cd \"$PWD\"' to enter the "
             "cache.");
}

static int carry_out(const char *path, const char *usual, struct adoption *adoption,
                     const struct request *request)
{
    auto_free char *here = getcwd(NULL, 0);
    const bool was_inside = here && path_is_within(here, path);
    struct progress progress = {.label = "adopting"};
    struct ebbfs_error error;
    adoption->progress = show_progress;
    adoption->context = &progress;
    const int result = adoption_fill_store(adoption, &error);
    progress_end(&progress);
    if (result == 0)
        link_usual_place(usual, adoption->store);
    const char *const mount[] = {
        "mount", adoption->store, path, "-o", buffer_text(&request->option_text), NULL};
    if ((result < 0 ? complain("%s", error.message) : run_subcommand(mount)) != EXIT_DONE) {
        const int undone = adoption_undo(adoption);
        if (undone == 0 && adoption->is_new)
            registry_forget(path);
        return undone == 0 ? complain("%s is as it was%s", path,
                                      adoption->is_new ? "" : "; the cache may have its files too")
                           : complain("cannot put everything back: %s; nothing is lost, and "
                                      "adopting it again goes on from here",
                                      strerror(-undone));
    }
    const int finished = adoption_finish(adoption);
    if (finished < 0)
        return complain("%s is mounted, but its old files below the mount cannot be deleted: %s; "
                        "adopt it again to retry",
                        path, strerror(-finished));
    print_farewell(path, was_inside);
    return EXIT_DONE;
}

/* The question may have waited for hours, so the folder is read again. */
static int ask(const char *path, struct adoption *adoption)
{
    if (!confirm("Adopt it?"))
        return complain("nothing was changed%s",
                        isatty(STDIN_FILENO) ? "" : "; without a terminal, agree with --yes");
    const int result = adoption_survey(adoption);
    return result < 0 ? complain("cannot read %s: %s", path, strerror(-result))
                      : check_obstacles(path, &adoption->survey, true);
}

static int adopt_unmounted(const char *path, const char *usual, const char *store,
                           const struct request *request)
{
    auto_close const int folder = open_inside(AT_FDCWD, path, false);
    if (folder < 0)
        return complain("cannot adopt %s: %s", text_show(span_of(path)).text, strerror(-folder));
    struct ebbfs_error error;
    if (check_place(path, folder) != EXIT_DONE)
        return EXIT_FAILED;
    if (flock(folder, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return complain("%s is locked; is it being adopted or ejected?", path);
    if (!request->dry_run && preflight(store, path, &request->options, &error) < 0)
        return complain("%s", error.message);

    struct adoption adoption = {.path = path,
                                .folder = folder,
                                .store = store,
                                .options.takes_any_owner =
                                    geteuid() == 0 && request->options.admits_others};
    const int result = adoption_survey(&adoption);
    int outcome = result < 0 ? complain("cannot read %s: %s", path, strerror(-result))
                             : print_plan(path, &adoption, request);
    if (outcome == EXIT_DONE)
        outcome = check_obstacles(path, &adoption.survey, false);
    if (outcome == EXIT_DONE && !request->dry_run && !request->agreed)
        outcome = ask(path, &adoption);
    if (outcome == EXIT_DONE && !request->dry_run)
        outcome = carry_out(path, usual, &adoption, request);
    survey_free(&adoption.survey);
    return outcome;
}

static int leave_as_it_is(const char *path, const struct setting_changes *wanted)
{
    struct status status;
    auto_close const int fd = open_mount(path, &status, NULL);
    for (int setting = 0; fd >= 0 && setting < SETTING_COUNT; setting++) {
        if (wanted->given[setting] && wanted->values[setting] != status.stats.settings[setting])
            return complain("%s is already a cache, with another %s; 'ebbfs set' changes that",
                            text_show(span_of(path)).text, setting_table[setting].quantity.name);
    }
    printf("%s is already a cache.\n", text_show(span_of(path)).text);
    return EXIT_DONE;
}

static int adopt(const char *given, const struct request *request)
{
    struct ebbfs_error error;
    auto_free char *path = absolute_path(given);
    auto_free char *usual = path ? default_store(path, &error) : NULL;
    auto_free char *store = usual ? choose_store(path, usual) : NULL;
    if (!store)
        return complain("%s", path && !usual ? error.message : strerror(errno));
    clear_dead_mounts(path);
    if (is_mount_point(path) && (request->dry_run || !adoption_is_unfinished(store)))
        return leave_as_it_is(path, &request->options.settings);
    if (is_mount_point(path) &&
        run_subcommand((const char *const[]){"unmount", path, NULL}) != EXIT_DONE)
        return EXIT_FAILED;
    return adopt_unmounted(path, usual, store, request);
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {{"options", required_argument, NULL, 'o'},
                                            {"dry-run", no_argument, NULL, 'n'},
                                            {"yes", no_argument, NULL, 'y'},
                                            {0}};
    struct request request = {.options = MOUNT_OPTIONS_DEFAULT};
    struct ebbfs_error error;
    request.options.allows_nonempty = true;
    buffer_add(&request.option_text, "nonempty,supervise");
    int outcome = EXIT_DONE;
    for (int option; outcome == EXIT_DONE &&
                     (option = next_option(&adopt_command, argc, argv, "o:ny", options)) != -1;) {
        request.dry_run |= option == 'n';
        request.agreed |= option == 'y';
        if (option == 'o')
            buffer_printf(&request.option_text, ",%s", optarg);
        if (option == 'o' && mount_options_parse(&request.options, span_of(optarg), &error) < 0)
            outcome = misuse(&adopt_command, "%s", error.message);
    }
    const char *given =
        outcome == EXIT_DONE ? only_operand(&adopt_command, argc, argv, "DIRECTORY") : NULL;
    if (given)
        outcome = given[0] ? adopt(given, &request) : misuse(&adopt_command, "the path is empty");
    mount_options_free(&request.options);
    buffer_free(&request.option_text);
    return outcome;
}

const struct command adopt_command = {
    .name = "adopt",
    .synopsis = "DIRECTORY [-o OPTIONS] [--dry-run] [--yes]",
    .summary = "turn a folder that you have into a cache",
    .details =
        "Turns a folder into a mount with the same content, and keeps its files' ages. It says\n"
        "what the limits will evict, and asks first. If it is interrupted, run it again.\n"
        "\n"
        "  -o OPTIONS     settings and mount options, as for 'ebbfs mount'\n"
        "  -n, --dry-run  only say what it found, and what would be evicted\n"
        "  -y, --yes      do not ask\n"
        "\n"
        "Example:\n"
        "  ebbfs adopt ~/.cache -o cost_limit=10G\n",
    .lists_settings = true,
    .run = run,
};
