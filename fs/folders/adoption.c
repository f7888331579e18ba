#include "folders/adoption.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/statvfs.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "folders/holding.h"
#include "folders/users.h"

/* In the store. The holding cannot be seen once the folder is mounted over. */
#define UNFINISHED "unfinished-adoption"

struct path {
    char text[PATH_MAX + 32];
};

static struct path joined(const char *first, const char *second)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%.*s%s", PATH_MAX + 8, first, second);
    return path;
}

static struct path partial_store(const struct adoption *adoption)
{
    return joined(adoption->store, ".partial");
}

bool adoption_is_unfinished(const char *store)
{
    return has_entry(AT_FDCWD, joined(store, "/" UNFINISHED).text);
}

/* Each run moves entries into a part of its own, as a program may have made the same names anew. */
static struct path part_name(int number)
{
    struct path name;
    snprintf(name.text, sizeof name.text, "%d", number);
    return name;
}

static int open_part(int holding, int number, bool makes)
{
    return open_inside(holding, part_name(number).text, makes);
}

static int count_parts(int holding)
{
    int count = 0;
    for (int part; (part = open_part(holding, count, false)) >= 0; count++)
        close(part);
    return count;
}

/* The store that had it all is gone, so ADOPTED may be the only copy. It is to be imported again.
 */
static int reclaim_adopted(int folder)
{
    auto_close const int holding = open_inside(folder, ADOPTING, true);
    auto_closedir DIR *adopted = holding < 0 ? NULL : directory_open(folder, ADOPTED);
    if (!adopted)
        return holding < 0 ? holding : last_error();
    for (const char *part; (part = directory_next(adopted));) {
        if (renameat(dirfd(adopted), part, holding, part_name(count_parts(holding)).text) < 0)
            return last_error();
    }
    return unlinkat(folder, ADOPTED, AT_REMOVEDIR) < 0 ? last_error() : 0;
}

int adoption_survey(struct adoption *adoption)
{
    survey_free(&adoption->survey);
    adoption->survey = (struct survey){0};
    adoption->is_new = !is_store(adoption->store);
    int result = 0;
    if (has_entry(adoption->folder, ADOPTED) && !adoption_is_unfinished(adoption->store))
        result = reclaim_adopted(adoption->folder);
    /* Its links to the folder's files would look like links from outside. */
    if (result == 0 && !has_entry(adoption->folder, ADOPTING))
        result = remove_tree(AT_FDCWD, partial_store(adoption).text);
    return result < 0 ? result
                      : survey_folder(&adoption->survey, adoption->folder, &adoption->options);
}

/* Finding and linking a file takes about as long as reading this many bytes. */
#define EFFORT_PER_ITEM (32 * KIB)

static const char *import_problem(int result)
{
    if (result == -EEXIST)
        return "the cache has that name too, and only one of the two is a directory; rename this "
               "one";
    return result == -ENODATA || result == -EBADMSG ? "it cannot be read to its end"
                                                    : strerror(-result);
}

static int import_items(struct adoption *adoption, struct importer *importer, int folder,
                        const struct survey *survey, size_t first, struct ebbfs_error *error)
{
    const uint64_t all = survey->values.cost + survey_count(survey) * EFFORT_PER_ITEM;
    uint64_t done = 0;
    for (size_t i = first; i < survey_count(survey); i++) {
        const struct import_item *item = survey_item(survey, i);
        const int result = import_add(importer, folder, item);
        if (result < 0)
            return fail(error, result, "cannot take in '%s': %s",
                        text_show(span_of(item->path)).text, import_problem(result));
        if (result > 0 && adoption->clashes++ == 0)
            adoption->first_clash = text_show(span_of(item->path));
        done +=
            EFFORT_PER_ITEM +
            (S_ISREG(item->status.st_mode) && !item->same_as ? (uint64_t)item->status.st_size : 0);
        if (survey == &adoption->survey && adoption->progress)
            adoption->progress(adoption->context, done, all);
    }
    const int result = import_sync(importer);
    return result < 0 ? fail(error, result, "cannot save the store %s: %s", adoption->store,
                             strerror(-result))
                      : 0;
}

static int import_part(struct adoption *adoption, struct importer *importer, int holding,
                       int number, struct ebbfs_error *error)
{
    auto_close const int part = open_part(holding, number, false);
    __attribute__((cleanup(survey_free))) struct survey survey = {0};
    const int result = part < 0 ? part : survey_folder(&survey, part, &adoption->options);
    if (result < 0)
        return fail(error, result, "cannot read the folder again: %s", strerror(-result));
    if (survey.problem_count > 0)
        return fail(error, -EINVAL, "something came in that a cache cannot hold:\n%s",
                    buffer_text(&survey.problems));
    return import_items(adoption, importer, part, &survey, 1, error);
}

static int import_parts(struct adoption *adoption, struct importer *importer,
                        struct ebbfs_error *error)
{
    auto_close const int holding = open_inside(adoption->folder, ADOPTING, false);
    const int count = holding < 0 ? 0 : count_parts(holding);
    int result = 0;
    for (int number = 0; number < count && result == 0; number++)
        result = import_part(adoption, importer, holding, number, error);
    return result;
}

int adoption_rehearse(struct adoption *adoption, const struct setting_changes *settings,
                      struct import_forecast *forecast, struct ebbfs_error *error)
{
    struct engine_options options = {.path = adoption->is_new ? NULL : adoption->store,
                                     .settings = *settings};
    if (adoption->is_new && !settings->given[EBBFS_UNKNOWN_FOLDERS])
        setting_changes_set(&options.settings, EBBFS_UNKNOWN_FOLDERS, 1, NULL);
    struct importer *importer = NULL;
    int result = import_begin(&options, IMPORT_REHEARSAL, &importer, error);
    if (result == 0 &&
        (result = import_items(adoption, importer, -1, &adoption->survey, 1, error)) == 0 &&
        (result = import_parts(adoption, importer, error)) == 0)
        import_apply_limits(importer, forecast);
    import_end(importer, NULL);
    return result;
}

static int move_and_import(struct adoption *adoption, struct importer *importer,
                           struct ebbfs_error *error)
{
    auto_close const int holding = open_inside(adoption->folder, ADOPTING, true);
    auto_close const int part =
        holding < 0 ? holding : open_part(holding, count_parts(holding), true);
    const int result = part < 0 ? part : move_entries(holding, adoption->folder, part);
    if (result < 0)
        return fail(error, result, "cannot move the folder's entries aside: %s", strerror(-result));
    /* One that came since the first check would change a file that the store now shares. */
    auto_buffer struct buffer users = {0};
    if (describe_users(adoption->path, &users) > 0)
        return fail(error, -EBUSY, "a program has begun to write there; stop it first:\n%.*s",
                    (int)users.size - 1, buffer_text(&users));
    return import_parts(adoption, importer, error);
}

static bool is_short_of_room(const struct adoption *adoption)
{
    struct statvfs disk;
    const uint64_t needed =
        3 * adoption->survey.small_bytes + survey_count(&adoption->survey) * KIB;
    return fstatvfs(adoption->folder, &disk) < 0 ||
           (uint64_t)disk.f_bavail * disk.f_frsize < needed + 64 * MIB;
}

static int name_store(const struct adoption *adoption, const char *built)
{
    auto_close const int mark =
        open(joined(built, "/" UNFINISHED).text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (mark < 0 || rename(built, adoption->store) < 0 || syncfs(mark) < 0)
        return last_error();
    /* One from a killed run holds only what the store had by then. */
    const int result = remove_tree(adoption->folder, ADOPTED);
    return result < 0 ? result : advance_holding(adoption->folder, ADOPTING, ADOPTED);
}

int adoption_fill_store(struct adoption *adoption, struct ebbfs_error *error)
{
    const struct path built =
        adoption->is_new ? partial_store(adoption) : joined(adoption->store, "");
    const bool is_empty = !is_store(built.text);
    struct engine_options options = {.path = built.text};
    if (is_empty)
        setting_changes_set(&options.settings, EBBFS_UNKNOWN_FOLDERS, 1, NULL);

    struct importer *importer = NULL;
    const enum import_mode mode = is_short_of_room(adoption) ? IMPORT_SAVING_ROOM : IMPORT_FAST;
    int result = import_begin(&options, mode, &importer, error);
    if (result == 0)
        result =
            import_items(adoption, importer, adoption->folder, &adoption->survey, !is_empty, error);
    if (result == 0)
        result = move_and_import(adoption, importer, error);
    const int closed = import_end(importer, result < 0 ? NULL : error);
    if (result < 0 || closed < 0)
        return result < 0 ? result : closed;
    result = name_store(adoption, built.text);
    return result < 0 ? fail(error, result, "cannot finish the store %s: %s", adoption->store,
                             strerror(-result))
                      : 0;
}

int adoption_finish(const struct adoption *adoption)
{
    const int result = remove_tree(adoption->folder, ADOPTED);
    if (result == 0)
        unlink(joined(adoption->store, "/" UNFINISHED).text);
    return result;
}

static int move_back(int folder)
{
    auto_close const int holding = open_inside(folder, ADOPTING, false);
    if (holding < 0)
        return holding == -ENOENT ? 0 : holding;
    int result = 0;
    for (int number = count_parts(holding) - 1; number >= 0 && result == 0; number--) {
        auto_close const int part = open_part(holding, number, false);
        result = part < 0 ? part : move_entries(holding, part, folder);
    }
    return result < 0 ? result : remove_tree(folder, ADOPTING);
}

int adoption_undo(const struct adoption *adoption)
{
    const int folder = adoption->folder;
    int result = has_entry(folder, ADOPTED) && !has_entry(folder, ADOPTING)
                     ? advance_holding(folder, ADOPTED, ADOPTING)
                     : 0;
    if (result < 0 || (result = move_back(folder)) < 0)
        return result;
    const struct stat *was = &survey_item(&adoption->survey, 0)->status;
    futimens(folder, (const struct timespec[]){was->st_atim, was->st_mtim});
    unlink(joined(adoption->store, "/" UNFINISHED).text);
    if (!adoption->is_new)
        return 0;
    rename(adoption->store, partial_store(adoption).text);
    return remove_tree(AT_FDCWD, partial_store(adoption).text);
}
