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

int adoption_survey(struct adoption *adoption)
{
    adoption->is_new = !is_store(adoption->store);
    const bool has_moved = has_entry(adoption->folder, ADOPTING);
    adoption->options.skip = has_moved ? ADOPTING : ADOPTED;
    /* Its links to the folder's files would look like links from outside. */
    const int result = has_moved ? 0 : remove_tree(AT_FDCWD, partial_store(adoption).text);
    return result < 0 ? result
                      : survey_folder(&adoption->survey, adoption->folder, &adoption->options);
}

/* Finding and linking a file takes about as long as reading this many bytes. */
#define EFFORT_PER_ITEM (32 * KIB)

static int import_items(const struct adoption *adoption, struct importer *importer, int folder,
                        const struct survey *survey, size_t first, struct ebbfs_error *error)
{
    const uint64_t all = survey->values.cost + survey_count(survey) * EFFORT_PER_ITEM;
    uint64_t done = 0;
    for (size_t i = first; i < survey_count(survey); i++) {
        const struct import_item *item = survey_item(survey, i);
        const int result = import_add(importer, folder, item);
        const bool has_changed = result == -ENODATA || result == -EBADMSG;
        if (result < 0)
            return fail(error, result, "cannot take in '%s': %s",
                        text_show(span_of(item->path)).text,
                        has_changed ? "it cannot be read to its end" : strerror(-result));
        done +=
            EFFORT_PER_ITEM +
            (S_ISREG(item->status.st_mode) && !item->same_as ? (uint64_t)item->status.st_size : 0);
        if (survey == &adoption->survey)
            adoption->progress(adoption->context, done, all);
    }
    const int result = import_sync(importer);
    return result < 0 ? fail(error, result, "cannot save the store %s: %s", adoption->store,
                             strerror(-result))
                      : 0;
}

/* Each run moves entries into a part of its own, as a program may have made the same names anew. */
static int open_part(int holding, int number, bool makes)
{
    char name[16];
    snprintf(name, sizeof name, "%d", number);
    return open_inside(holding, name, makes);
}

static int count_parts(int holding)
{
    int count = 0;
    for (int part; (part = open_part(holding, count, false)) >= 0; count++)
        close(part);
    return count;
}

static int import_part(const struct adoption *adoption, struct importer *importer, int holding,
                       int number, struct ebbfs_error *error)
{
    auto_close const int part = open_part(holding, number, false);
    __attribute__((cleanup(survey_free))) struct survey survey = {0};
    const struct survey_options options = {.takes_any_owner = adoption->options.takes_any_owner};
    const int result = part < 0 ? part : survey_folder(&survey, part, &options);
    if (result < 0)
        return fail(error, result, "cannot read the folder again: %s", strerror(-result));
    if (survey.problem_count > 0)
        return fail(error, -EINVAL, "something came in that a cache cannot hold:\n%s",
                    buffer_text(&survey.problems));
    return import_items(adoption, importer, part, &survey, 1, error);
}

static int move_and_import(const struct adoption *adoption, struct importer *importer,
                           struct ebbfs_error *error)
{
    auto_close const int holding = open_inside(adoption->folder, ADOPTING, true);
    const int last = holding < 0 ? 0 : count_parts(holding);
    auto_close const int part = holding < 0 ? holding : open_part(holding, last, true);
    int result = part < 0 ? part : move_entries(holding, adoption->folder, part);
    if (result < 0)
        return fail(error, result, "cannot move the folder's entries aside: %s", strerror(-result));
    for (int number = 0; number <= last && result == 0; number++)
        result = import_part(adoption, importer, holding, number, error);
    return result;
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
    int result = import_begin(&options, is_short_of_room(adoption), &importer, error);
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
