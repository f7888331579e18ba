/* files DIRECTORY DAEMON WORK FIRST RANGE COUNT SIZE FANOUT
 *
 * Does COUNT operations on random keys from FIRST to FIRST + RANGE, in FANOUT directories (0:
 * none). WORK is set, get, get-while-trimming (to half the count), or write or read (one file of
 * COUNT pieces). Every byte that is read is verified. */
#include <sys/xattr.h>

#include "measure.h"

static struct measurement measurement;
static char found[(1 << 20) + 1];
static uint32_t first, count, size, fanout;

static struct path path_of(uint32_t key)
{
    return fanout ? PATH("%03x/key-%08u", key % fanout, key) : PATH("key-%08u", key);
}

static void set(uint32_t key)
{
    const int fd = open(path_of(key).text, O_WRONLY | O_CREAT | O_TRUNC, 0644);
    CHECK(fd >= 0 && write(fd, value_for(key), size) == size && close(fd) == 0);
}

static void get(uint32_t key)
{
    const int fd = open(path_of(key).text, O_RDONLY);
    CHECK(fd >= 0 && read(fd, found, size) == size && close(fd) == 0);
    CHECK(memcmp(found, value_for(key), size) == 0);
}

static void timed(void (*operation)(uint32_t), uint32_t key)
{
    const double start = microseconds(CLOCK_MONOTONIC);
    operation(key);
    measure_sample(&measurement, start);
}

static void stream(bool writes)
{
    const double start = microseconds(CLOCK_MONOTONIC);
    const int fd = open("large", writes ? O_WRONLY | O_CREAT | O_TRUNC : O_RDONLY, 0644);
    for (uint32_t piece = 0; piece < count; piece++) {
        CHECK((writes ? write(fd, value_for(piece), size) : read(fd, found, size)) == size);
        CHECK(writes || memcmp(found, value_for(piece), size) == 0);
    }
    CHECK(close(fd) == 0);
    measure_sample(&measurement, start);
}

static void trim(int child)
{
    (void)child;
    char total[32] = "";
    CHECK(getxattr(".", "user.ebbfs.count", total, sizeof total - 1) > 0);
    const struct path half = PATH("%ju", (uintmax_t)number(total) / 2);
    CHECK(setxattr(".", "user.ebbfs.trim.count", half.text, strlen(half.text), 0) == 0);
}

static size_t work(const char *name, const uint32_t *order)
{
    if (strcmp(name, "write") == 0 || strcmp(name, "read") == 0) {
        stream(name[0] == 'w');
        return 1;
    }
    size_t done = 0;
    if (strcmp(name, "get-while-trimming") == 0) {
        int status = 0;
        start_children(1, trim);
        do
            timed(get, order[done % count]);
        while (++done % 64 != 0 || waitpid(-1, &status, WNOHANG) == 0);
        CHECK(status == 0);
        return done;
    }
    for (; done < count; done++)
        timed(name[0] == 's' ? set : get, order[done]);
    return done;
}

int main(int argc, char **argv)
{
    CHECK(argc == 9 && chdir(argv[1]) == 0);
    measurement.daemon = (pid_t)number(argv[2]);
    first = number(argv[4]), count = number(argv[6]), size = number(argv[7]),
    fanout = number(argv[8]);
    const uint32_t range = number(argv[5]);
    CHECK(count > 0 && count <= range);
    uint32_t *order = shuffled(first, range, argv[3][0]);
    for (uint32_t folder = 0; folder < fanout; folder++)
        mkdir(PATH("%03x", folder).text, 0755);
    value_for(0);
    measure_begin(&measurement);
    measure_end(&measurement, argv[3], work(argv[3], order));
    free(order);
    return 0;
}
