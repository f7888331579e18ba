#include "folders/users.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "base/text.h"
#include "places/mounts.h"

enum use {
    USE_NONE,
    USE_DIRECTORY,
    USE_READING,
    USE_WRITING
};

struct finding {
    enum use use;
    char path[PATH_MAX];
};

static void consider(int at, const char *link, enum use use, const char *folder,
                     struct finding *found)
{
    char path[PATH_MAX] = "";
    struct stat status;
    if (readlinkat(at, link, path, sizeof path - 1) < 0 || !path_is_within(path, folder))
        return;
    /* The link's own mode says how the file was opened. */
    if (use == USE_READING && fstatat(at, link, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        (status.st_mode & S_IWUSR))
        use = USE_WRITING;
    if (use > found->use) {
        found->use = use;
        memcpy(found->path, path, sizeof path);
    }
}

/* A file can be written through a shared mapping long after it was closed. */
static void consider_mappings(int process, const char *folder, struct finding *found)
{
    const int fd = openat(process, "maps", O_RDONLY | O_CLOEXEC);
    FILE *maps = fd < 0 ? NULL : fdopen(fd, "r");
    for (char line[PATH_MAX]; maps && fgets(line, sizeof line, maps);) {
        char *path = strchr(line, '/');
        const char *rights = strchr(line, ' ');
        if (!path || !rights || rights[2] != 'w' || rights[4] != 's')
            continue;
        path[strcspn(path, "\n")] = '\0';
        if (path_is_within(path, folder)) {
            found->use = USE_WRITING;
            snprintf(found->path, sizeof found->path, "%s", path);
        }
    }
    if (maps)
        fclose(maps);
    else if (fd >= 0)
        close(fd);
}

static void inspect_process(int processes, const char *pid, const char *folder,
                            struct finding *found)
{
    auto_close const int process = openat(processes, pid, O_PATH | O_CLOEXEC);
    consider(process, "cwd", USE_DIRECTORY, folder, found);
    consider_mappings(process, folder, found);
    auto_closedir DIR *descriptors = directory_open(process, "fd");
    for (const char *fd; descriptors && (fd = directory_next(descriptors));)
        consider(dirfd(descriptors), fd, USE_READING, folder, found);
}

size_t describe_users(const char *path, struct buffer *lines)
{
    static const char *const verbs[] = {
        [USE_DIRECTORY] = "works in", [USE_READING] = "has open", [USE_WRITING] = "is writing"};
    size_t writers = 0;
    auto_closedir DIR *processes = directory_open(AT_FDCWD, "/proc");
    for (const char *pid; processes && (pid = directory_next(processes));) {
        const long number = strtol(pid, NULL, 10);
        struct finding found = {USE_NONE, ""};
        if (number > 0 && number != getpid())
            inspect_process(dirfd(processes), pid, path, &found);
        if (found.use == USE_NONE)
            continue;
        char name[64];
        snprintf(name, sizeof name, "/proc/%ld/comm", number);
        read_text(name, name, sizeof name);
        buffer_printf(lines, "  %s (process %ld) %s %s\n", text_show(span_trim(span_of(name))).text,
                      number, verbs[found.use], text_show(span_of(found.path)).text);
        writers += found.use == USE_WRITING;
    }
    return writers;
}
