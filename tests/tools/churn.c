/* churn DIRECTORY STEPS: eight processes read, write, rename and delete, while a ninth trims and
 * clears. Fails on a wrong byte, and on any error that eviction does not explain. */
#include <dirent.h>
#include <sys/xattr.h>

#include "support/stamped.h"

enum {
    WORKERS = 8,
    FOLDERS = 3,
    KEYS = 12
};

static uint64_t steps;

/* ESTALE is the kernel's answer when a key is evicted again during its one retry. */
#define CHECK_UNLESS_EVICTED(success) CHECK((success) || errno == ENOENT || errno == ESTALE)

static struct path shared_key(uint64_t *dice)
{
    const int folder = (int)random_below(dice, FOLDERS);
    return PATH("d%d/k%d", folder, (int)random_below(dice, KEYS));
}

static uint64_t write_value(const char *path, uint64_t *dice)
{
    const uint64_t limits[] = {100, 3000, 40000, 200000};
    const uint64_t limit = limits[random_below(dice, COUNT_OF(limits))];
    const struct stamp stamp = {random_next(dice), sizeof stamp + random_below(dice, limit)};
    const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
    CHECK_UNLESS_EVICTED(fd >= 0);
    if (fd >= 0) {
        CHECK(stamped_write(fd, stamp));
        CHECK(close(fd) == 0);
    }
    return stamp.version;
}

static bool read_value(const char *path, struct stamp *stamp)
{
    const int fd = open(path, O_RDONLY);
    CHECK_UNLESS_EVICTED(fd >= 0);
    if (fd >= 0) {
        CHECK(stamped_read(fd, stamp));
        CHECK(close(fd) == 0);
    }
    return fd >= 0;
}

static void list_folder(int folder)
{
    DIR *directory = opendir(PATH("d%d", folder).text);
    CHECK_UNLESS_EVICTED(directory);
    if (!directory)
        return;
    struct stat status;
    for (const struct dirent *entry; (entry = readdir(directory));)
        CHECK_UNLESS_EVICTED(fstatat(dirfd(directory), entry->d_name, &status, 0) == 0);
    closedir(directory);
}

static void work(int worker)
{
    uint64_t dice = worker + 1;
    uint64_t hits = 0;
    const struct path temporary = PATH("temporary%d", worker);
    const struct path own = PATH("own%d", worker);
    for (uint64_t step = 0; step < steps; step++) {
        const struct path key = shared_key(&dice);
        const int folder = (int)random_below(&dice, FOLDERS);
        const uint64_t roll = random_below(&dice, 12);
        struct stamp stamp;
        if (roll < 4) {
            CHECK(mkdir(PATH("d%d", folder).text, 0755) == 0 || errno == EEXIST);
            write_value(temporary.text, &dice);
            CHECK_UNLESS_EVICTED(rename(temporary.text, key.text) == 0);
        } else if (roll < 7) {
            hits += read_value(key.text, &stamp);
        } else if (roll == 7) {
            const uint64_t version = write_value(own.text, &dice);
            CHECK(!read_value(own.text, &stamp) || stamp.version == version);
        } else if (roll == 8) {
            CHECK_UNLESS_EVICTED(rename(key.text, shared_key(&dice).text) == 0);
        } else if (roll == 9) {
            CHECK_UNLESS_EVICTED(link(key.text, shared_key(&dice).text) == 0 || errno == EEXIST);
        } else if (roll == 10) {
            CHECK_UNLESS_EVICTED(unlink(key.text) == 0);
        } else {
            list_folder(folder);
        }
    }
    CHECK(hits > 0);
}

static bool control(const char *path, const char *name, const char *value)
{
    return setxattr(path, PATH("user.ebbfs.%s", name).text, value, strlen(value), 0) == 0;
}

static void trim_and_clear(uint64_t round)
{
    static const char *const controls[][2] = {
        {"trim.count", "5"},         {"trim.cost", "100K"},
        {"trim.larger_than", "30K"}, {"trim.memory.count", "0"},
        {"clear", "empty_dirs"},     {"trim.age", "20ms"},
        {"inline_threshold", "1K"},  {"clear", "all"},
        {"inline_threshold", "20K"}, {"trim", "1"}};
    const char *const *chosen = controls[round % COUNT_OF(controls)];
    CHECK(control(".", chosen[0], chosen[1]));
    if (round % 7 == 0)
        CHECK_UNLESS_EVICTED(control("d0", "clear", "all"));
}

int main(int argc, char **argv)
{
    CHECK(argc == 3 && chdir(argv[1]) == 0);
    steps = number(argv[2]);
    start_children(WORKERS, work);
    int running = WORKERS;
    for (uint64_t round = 0; running > 0; round++) {
        trim_and_clear(round);
        for (int status; waitpid(-1, &status, WNOHANG) > 0; running--)
            CHECK(status == 0);
        usleep(20000); /* paces the trims, so that there are hits too */
    }
    return 0;
}
