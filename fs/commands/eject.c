/* ebbfs eject: turns a cache back into a plain folder.
 *
 * The content is written out into the holding EJECTING, and the store stays whole. Renaming the
 * holding to EJECTED decides it: from then on the entries are moved up and the store is deleted,
 * by this run or the next. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commands/client.h"
#include "commands/command.h"
#include "commands/self.h"
#include "engine/transfer.h"
#include "folders/holding.h"
#include "folders/users.h"
#include "format/terminal.h"
#include "places/deletion.h"
#include "places/mount_table.h"
#include "places/mounts.h"
#include "places/registry.h"

/* In the holding. */
#define CONTENT "content"
#define STORE_LINK "store"
#define ROOT_MARK "root" /* an empty file with the root's mode and times */

struct job {
    int folder;
    int content;
    struct stat root;
    struct progress progress;
};

static void show_progress(void *context, uint64_t done, uint64_t all)
{
    progress_show(&((struct job *)context)->progress, done, all);
}

static void show_checking(void *context, struct ebbfs_totals done, struct ebbfs_totals all)
{
    show_progress(context, done.cost + done.count, all.cost + all.count);
}

static void show_message(void *context, enum ebbfs_log_level level, const char *message)
{
    progress_end(&((struct job *)context)->progress);
    if (level <= EBBFS_LOG_WARNING)
        complain("%s", message);
}

static int export_content(void *context, struct cache *cache, struct ebbfs_error *error)
{
    struct job *job = context;
    progress_end(&job->progress);
    job->progress.label = "ejecting";
    const struct export_options options = {job->content, job->folder, show_progress, job};
    return engine_export(cache, &options, &job->root, error);
}

static int leave_marks(int holding, const char *store, const struct stat *root)
{
    auto_close const int mark = openat(holding, ROOT_MARK, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (mark < 0 || fchmod(mark, root->st_mode & ALLPERMS) < 0 ||
        futimens(mark, (const struct timespec[]){root->st_atim, root->st_mtim}) < 0 ||
        symlinkat(store, holding, STORE_LINK) < 0 || syncfs(holding) < 0)
        return last_error();
    return 0;
}

/* It goes through a check, since a plain file has no checksums and this is the last chance to find
 * damage. A check also commits nothing, and so cannot evict however full the disk becomes. */
static int write_out(int folder, const char *store, struct ebbfs_error *error)
{
    auto_close const int holding = open_inside(folder, EJECTING, true);
    auto_close const int content = holding < 0 ? holding : open_inside(holding, CONTENT, true);
    if (content < 0)
        return fail(error, content, "cannot write in the folder: %s", strerror(-content));
    struct job job = {.folder = folder, .content = content, .progress.label = "verifying"};
    const struct check_options options = {.path = store,
                                          .log = {show_message, &job},
                                          .progress = show_checking,
                                          .use = export_content,
                                          .context = &job};
    int result = engine_check(&options, &(struct findings){0}, error);
    progress_end(&job.progress);
    if (result == 0 && ((result = leave_marks(holding, store, &job.root)) < 0 ||
                        (result = advance_holding(folder, EJECTING, EJECTED)) < 0))
        explain(error, "cannot save the folder: %s", strerror(-result));
    return result;
}

/* An unmount saves the order of use, and on a full disk it would evict to make room for that. */
static bool has_room_to_unmount(const char *path)
{
    struct status status;
    auto_close const int fd = open_mount(path, &status, NULL);
    return fd < 0 || status.stats.disk_free >= 512 * KIB + 256 * status.stats.count;
}

static int finish(const char *path, int folder)
{
    auto_close const int holding = open_inside(folder, EJECTED, false);
    auto_close const int content = open_inside(holding, CONTENT, false);
    int result =
        content < 0 ? (content == -ENOENT ? 0 : content) : move_entries(holding, content, folder);
    if (result == -EEXIST)
        return complain("a name in %s/" EJECTED "/" CONTENT
                        " was made anew in %s; remove one of the two, and eject it again",
                        path, path);
    char store[PATH_MAX] = "";
    if (result == 0 && fsync(folder) == 0 &&
        readlinkat(holding, STORE_LINK, store, sizeof store - 1) > 0)
        result = store_delete(store);
    struct stat root;
    const bool has_mark = fstatat(holding, ROOT_MARK, &root, 0) == 0;
    if (result == 0 && has_mark)
        fchmod(folder, (root.st_mode & ALLPERMS) | S_IRWXU);
    if (result == 0)
        registry_forget(path);
    if (result < 0 || (result = remove_tree(folder, EJECTED)) < 0)
        return complain(
            "cannot finish: %s; nothing is lost, and ejecting it again goes on from here",
            strerror(-result));
    if (has_mark && fchmod(folder, root.st_mode & ALLPERMS) == 0)
        futimens(folder, (const struct timespec[]){root.st_atim, root.st_mtim});
    printf("%s is a plain folder again.\n", text_show(span_of(path)).text);
    return EXIT_DONE;
}

static bool is_empty(int folder)
{
    auto_closedir DIR *directory = directory_open(folder, ".");
    return directory && !directory_next(directory);
}

static int eject_unmounted(const char *path, const char *store, bool *is_decided)
{
    auto_close const int folder = open_inside(AT_FDCWD, path, store != NULL);
    if (folder < 0)
        return complain("cannot eject %s: %s", text_show(span_of(path)).text, strerror(-folder));
    if (flock(folder, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return complain("%s is locked; is it being adopted or ejected?", path);
    if (has_entry(folder, ADOPTING) || has_entry(folder, ADOPTED))
        return complain("%s is half adopted; run 'ebbfs adopt' on it again first", path);
    if (!has_entry(folder, EJECTED)) {
        if (!store) {
            printf("%s is not a cache, so there is nothing to eject.\n",
                   text_show(span_of(path)).text);
            return EXIT_DONE;
        }
        if (remove_tree(folder, EJECTING) < 0 || !is_empty(folder))
            return complain("%s has files of its own, apart from the cache; once it is unmounted, "
                            "'ebbfs adopt' merges them in, and then it can be ejected",
                            path);
        struct ebbfs_error error;
        if (write_out(folder, store, &error) < 0) {
            remove_tree(folder, EJECTING);
            return complain("%s; the cache is as it was", error.message);
        }
    }
    *is_decided = true;
    return finish(path, folder);
}

/* For mounting it again as it was. */
static void list_options(const char *path, struct buffer *options)
{
    static const char *const kept[] = {"allow_other", "ro", "noexec", "sync", "dirsync", "noatime"};
    buffer_add(options, "nonempty,supervise");
    for (size_t i = 0; i < COUNT_OF(kept); i++) {
        if (mount_has_option(path, kept[i]))
            buffer_printf(options, ",%s", kept[i]);
    }
}

static int run(int argc, char **argv)
{
    next_option(&eject_command, argc, argv, NULL, NULL);
    const char *given = only_operand(&eject_command, argc, argv, "MOUNTPOINT");
    auto_free char *path = given[0] ? absolute_path(given) : NULL;
    if (!path)
        return complain("cannot resolve '%s'", text_show(span_of(given)).text);
    auto_free char *store = store_of(path);
    const bool was_mounted = is_mount_point(path);
    if (was_mounted && !store)
        return complain("cannot find the store of %s; is it another user's?", path);
    if (!was_mounted && is_in_a_mount(path))
        return complain("%s is inside a cache; give its mount point", path);
    if (!store && is_store(path))
        return complain("%s is a store; give its mount point, which 'ebbfs caches' shows", path);
    auto_free char *below = store ? mount_below(store) : NULL;
    if (below)
        return complain("%s is mounted below the store %s; unmount it first",
                        text_show(span_of(below)).text, store);
    if (was_mounted && !has_room_to_unmount(path))
        return complain("the disk of %s is full; free a little space, as with 'ebbfs trim'. "
                        "Nothing was changed",
                        store);
    auto_buffer struct buffer options = {0};
    list_options(path, &options);
    if (was_mounted && run_subcommand((const char *const[]){"unmount", path, NULL}) != EXIT_DONE) {
        auto_buffer struct buffer users = {0};
        describe_users(path, &users);
        fputs(buffer_text(&users), stderr);
        return EXIT_FAILED;
    }
    bool is_decided = false;
    const int outcome = eject_unmounted(path, store, &is_decided);
    if (was_mounted && !is_decided)
        run_subcommand(
            (const char *const[]){"mount", store, path, "-o", buffer_text(&options), NULL});
    return outcome;
}

const struct command eject_command = {
    .name = "eject",
    .synopsis = "MOUNTPOINT",
    .summary = "turn a cache back into a plain folder",
    .details =
        "Unmounts a cache, leaves its content in the mount point as plain files, and deletes\n"
        "its store. If it is interrupted, run it again.\n"
        "\n"
        "Example:\n"
        "  ebbfs eject ~/.cache\n",
    .run = run,
};
