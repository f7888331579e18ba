#include "folders/holding.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"

/* A link whose text is a mode, a space and a name. */
#define MODE_NOTE "mode-to-restore"

bool has_entry(int at, const char *name)
{
    struct stat status;
    return fstatat(at, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

int open_inside(int at, const char *name, bool makes)
{
    if (makes && mkdirat(at, name, 0700) < 0 && errno != EEXIST)
        return last_error();
    const int fd = openat(at, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    return fd < 0 ? last_error() : fd;
}

int advance_holding(int folder, const char *from, const char *to)
{
    return renameat(folder, from, folder, to) < 0 || fsync(folder) < 0 ? last_error() : 0;
}

static void restore_mode(int holding, int from, int to)
{
    char note[NAME_MAX + 16] = "";
    if (readlinkat(holding, MODE_NOTE, note, sizeof note - 1) < 0)
        return;
    char *name;
    const mode_t mode = (mode_t)strtoul(note, &name, 8);
    fchmodat(has_entry(from, name + 1) ? from : to, name + 1, mode, 0);
    unlinkat(holding, MODE_NOTE, 0);
}

static int rename_entry(int from, int to, const char *name)
{
    if (has_entry(to, name))
        return -EEXIST;
    return renameat(from, name, to, name) < 0 ? last_error() : 0;
}

/* Moving a directory rewrites its "..", so one that is read-only has to be opened up for a moment.
 * The note lets the next run close it again if this one is killed just then. */
static int move_entry(int holding, int from, int to, const char *name)
{
    struct stat status;
    int result = rename_entry(from, to, name);
    if (result != -EACCES || fstatat(from, name, &status, AT_SYMLINK_NOFOLLOW) < 0 ||
        !S_ISDIR(status.st_mode))
        return result;
    char note[NAME_MAX + 16];
    snprintf(note, sizeof note, "%o %s", status.st_mode & ALLPERMS, name);
    if (symlinkat(note, holding, MODE_NOTE) < 0)
        return last_error();
    result = fchmodat(from, name, status.st_mode | S_IRWXU, 0) < 0 ? last_error()
                                                                   : rename_entry(from, to, name);
    restore_mode(holding, from, to);
    return result;
}

bool is_holding(const char *name)
{
    return strcmp(name, ADOPTING) == 0 || strcmp(name, ADOPTED) == 0 ||
           strcmp(name, EJECTING) == 0 || strcmp(name, EJECTED) == 0;
}

int move_entries(int holding, int from, int to)
{
    restore_mode(holding, from, to);
    auto_closedir DIR *directory = directory_open(from, ".");
    int result = directory ? 0 : last_error();
    for (const char *name; result == 0 && (name = directory_next(directory));)
        result = is_holding(name) ? 0 : move_entry(holding, from, to, name);
    return result;
}
