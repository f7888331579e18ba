/* twins SEED STEPS A B [one-file]: applies the same random operations to two directories, and fails
 * at the first whose result or errno differs. It ends by comparing the two trees. With one-file,
 * all the operations are on one file, which is open and mapped several times at once. */
#include <dirent.h>
#include <sys/mman.h>
#include <sys/xattr.h>

#include "twins.h"

char bytes[2 * LARGEST];
static bool one_file;

static struct path pick_path(struct side *side)
{
    struct path path = {"a/a/a"};
    for (int i = 0; i < 5; i += 2)
        path.text[i] = (char)('a' + roll(side, 4));
    path.text[1 + 2 * (roll(side, 5) / 2)] = '\0';
    SAY(side, "%s: ", path.text);
    return path;
}

/* A directory's size and link count are each file system's own business. */
static void note_status(struct side *side, const struct stat *status)
{
    SAY(side, "mode %o; ", status->st_mode);
    if (!S_ISDIR(status->st_mode))
        SAY(side, "size %jd, links %ju; ", (intmax_t)status->st_size, (uintmax_t)status->st_nlink);
    /* Only times that a step has set are the same on both sides. */
    if (status->st_mtime < 1000000)
        SAY(side, "mtime %jd.%ld; ", (intmax_t)status->st_mtime, status->st_mtim.tv_nsec);
}

static void change_names(struct side *side)
{
    const struct path a = pick_path(side);
    const struct path b = pick_path(side);
    const unsigned flags[] = {0, 0, RENAME_NOREPLACE, RENAME_EXCHANGE};
    const uint64_t choice = roll(side, 14);
    if (choice < 3)
        TRY(side, mkdir(a.text, 0755));
    else if (choice < 4)
        TRY(side, rmdir(a.text));
    else if (choice < 7)
        TRY(side, unlink(a.text));
    else if (choice < 11)
        TRY(side, renameat2(AT_FDCWD, a.text, AT_FDCWD, b.text, flags[choice - 7]));
    else if (choice < 13)
        TRY(side, link(a.text, b.text));
    else
        TRY(side, roll(side, 2) ? symlink(b.text, a.text) : mknod(a.text, S_IFSOCK | 0600, 0));
}

static void change_attributes(struct side *side)
{
    const struct path path = pick_path(side);
    const struct path name = PATH("user.%d", (int)roll(side, 3));
    const struct timespec time = {(time_t)roll(side, 1000000), (long)roll(side, 1000000000)};
    const size_t size = roll(side, 100);
    random_fill(bytes, size, size);
    const uint64_t choice = roll(side, 5);
    if (choice == 0)
        TRY(side, chmod(path.text, 0700 | roll(side, 0100)));
    else if (choice == 1)
        TRY(side,
            utimensat(AT_FDCWD, path.text, (struct timespec[]){time, time}, AT_SYMLINK_NOFOLLOW));
    else if (choice == 2)
        TRY(side, lsetxattr(path.text, name.text, bytes, size, (int)roll(side, 3)));
    else if (choice == 3)
        TRY(side, lremovexattr(path.text, name.text));
    else
        TRY(side, truncate(path.text, (off_t)pick_size(side)));
}

static void reopen(struct side *side)
{
    const int extras[] = {
        0, O_CREAT, O_CREAT, O_CREAT | O_EXCL, O_CREAT | O_TRUNC, O_CREAT | O_APPEND};
    int *slot = &side->slots[roll(side, SLOTS)];
    const int access = (int)roll(side, 3);
    const int flags = access | (access == O_RDONLY ? 0 : extras[roll(side, COUNT_OF(extras))]);
    const struct path path = pick_path(side);
    close(*slot);
    *slot = (int)TRY(side, open(path.text, flags | O_NOFOLLOW, 0644));
    struct stat status;
    if (*slot >= 0 && fstat(*slot, &status) == 0 && S_ISDIR(status.st_mode)) {
        close(*slot);
        *slot = -1;
    }
}

static void write_through_map(struct side *side, int fd, size_t size)
{
    struct stat status;
    if (fstat(fd, &status) < 0 || status.st_size == 0)
        return;
    char *map = mmap(NULL, status.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (note(side, "mmap", map == MAP_FAILED ? -1 : 0) < 0)
        return;
    const size_t offset = roll(side, status.st_size);
    memcpy(map + offset, bytes, size < status.st_size - offset ? size : status.st_size - offset);
    munmap(map, status.st_size);
    /* A mapped write sets the time at a moment of the file system's choosing. */
    futimens(fd, NULL);
}

static void use_descriptor(struct side *side)
{
    const int fd = side->slots[roll(side, SLOTS)];
    const off_t offset = (off_t)pick_size(side);
    const size_t size = 1 + pick_size(side);
    random_fill(bytes, size, size);
    struct stat status;
    const uint64_t choice = roll(side, 8);
    if (choice < 3)
        TRY(side, pwrite(fd, bytes, size, offset));
    else if (choice == 3)
        TRY(side, ftruncate(fd, offset));
    else if (choice == 4)
        write_through_map(side, fd, size);
    else if (choice == 5 &&
             TRY(side, fallocate(fd, size % 2 ? 0 : FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                 offset, size)) == 0)
        futimens(fd, NULL);
    else
        note_bytes(side, TRY(side, pread(fd, bytes, size, offset)));
    if (fstat(fd, &status) == 0)
        note_status(side, &status);
}

static void describe(struct side *side, const char *path)
{
    struct stat status;
    if (TRY(side, lstat(path, &status)) < 0)
        return;
    note_status(side, &status);
    for (int i = 0; i < 3; i++)
        note_bytes(side, lgetxattr(path, PATH("user.%d", i).text, bytes, sizeof bytes));
    SAY(side, "xattr list %zd; ", llistxattr(path, NULL, 0));
    if (S_ISLNK(status.st_mode)) {
        note_bytes(side, readlink(path, bytes, sizeof bytes));
    } else if (S_ISREG(status.st_mode)) {
        const int fd = open(path, O_RDONLY);
        note_bytes(side, read_to_end(fd, bytes, sizeof bytes));
        close(fd);
    } else if (S_ISDIR(status.st_mode)) {
        struct dirent **entries;
        const int count = scandir(path, &entries, NULL, alphasort);
        CHECK(count >= 0);
        for (int i = 0; i < count; i++) {
            SAY(side, "%s (%d) ", entries[i]->d_name, entries[i]->d_type);
            free(entries[i]);
        }
        free(entries);
    }
}

static void step(struct side *side, const char *path)
{
    CHECK(fchdir(side->root) == 0);
    side->said[0] = '\0';
    const uint64_t choice = roll(side, 12);
    if (path)
        describe(side, path);
    else if (one_file)
        use_one_file(side);
    else if (choice < 3)
        change_names(side);
    else if (choice < 5)
        change_attributes(side);
    else if (choice < 7)
        reopen(side);
    else if (choice < 11)
        use_descriptor(side);
    else
        describe(side, pick_path(side).text);
}

/* Describes `path`, or takes a random step if there is none. */
static void step_both(struct side *sides, const char *path)
{
    step(&sides[0], path);
    step(&sides[1], path);
    if (strcmp(sides[0].said, sides[1].said) != 0) {
        fprintf(stderr, "they differ%s%s:\n%s\n%s\n", path ? " at " : "", path ? path : "",
                sides[0].said, sides[1].said);
        exit(1);
    }
}

/* Breadth first. Each listing is compared too, so B has nothing that A lacks. */
static int compare_trees(struct side *sides)
{
    static struct path queue[4096] = {{"."}};
    int end = 1;
    for (int next = 0; next < end; next++) {
        struct stat status;
        step_both(sides, queue[next].text);
        if (lstat(queue[next].text, &status) < 0 || !S_ISDIR(status.st_mode))
            continue;
        for (int name = 'a'; name <= 'd'; name++) {
            CHECK(end < (int)COUNT_OF(queue));
            queue[end++] = PATH("%.500s/%c", queue[next].text, name);
        }
    }
    return end;
}

int main(int argc, char **argv)
{
    static struct side sides[2];
    one_file = argc == 6 && strcmp(argv[5], "one-file") == 0;
    CHECK(argc == 5 || one_file);
    for (int i = 0; i < 2; i++) {
        sides[i] = (struct side){.root = open(argv[3 + i], O_RDONLY),
                                 .slots = {-1, -1, -1, -1},
                                 .dice = number(argv[1])};
        CHECK(sides[i].root >= 0);
    }
    compare_trees(sides);
    for (uint64_t steps = number(argv[2]); steps > 0; steps--)
        step_both(sides, NULL);
    printf("%d\n", compare_trees(sides));
    return 0;
}
