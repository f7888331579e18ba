/* Writers and readers that go on while a supervised daemon is killed again and again.
 *
 *   survivors DIRECTORY KILLS SEED
 *       prints "OPERATIONS FAILED_CALLS KEYS_LOST ABORTED_CALLS", and fails at the first broken
 * promise:
 *       - a value is torn, or is not the last whose write was acknowledged. It may be absent,
 *         unless it was synced;
 *       - a deleted key comes back, an append is doubled, or a new name is said to exist;
 *       - a descriptor gives a wrong byte;
 *       - a call gets an error that no lost write or lost key explains. */
#include <signal.h>
#include <sys/mman.h>
#include <sys/xattr.h>

#include "support/stamped.h"

enum {
    WRITERS = 3,
    READERS = 2,
    KEYS_EACH = 8,
    STEADY_SIZE = 3 << 20
};

static struct tally {
    _Atomic uint64_t operations;
    _Atomic uint64_t failed_calls;
    _Atomic uint64_t keys_lost;
    _Atomic uint64_t aborted_calls;
    _Atomic bool is_over;
} * tally;

static uint64_t seed;
static bool calls_may_abort;

/* Passes on whether a call succeeded. */
static bool went_well(bool success)
{
    CHECK(success || errno == EIO || errno == ESTALE || errno == ENOENT ||
          (calls_may_abort && errno == ECONNABORTED));
    tally->failed_calls += !success;
    tally->aborted_calls += !success && errno == ECONNABORTED;
    return success;
}

struct key {
    struct path path;
    char bytes[1 << 20];
    size_t size; /* 0: absent */
    bool is_synced;
    bool is_unknown; /* a call on it failed, so it is written afresh */
};

static void verify(struct key *key)
{
    static char found[sizeof key->bytes + 1];
    const int fd = open(key->path.text, O_RDONLY);
    if (fd < 0 && errno == ENOENT) {
        CHECK(key->size == 0 || !key->is_synced);
        tally->keys_lost += key->size > 0;
        key->size = 0;
    } else if (went_well(fd >= 0)) {
        const ssize_t size = read_to_end(fd, found, sizeof found);
        if (went_well(size >= 0))
            CHECK(key->size > 0 && (size_t)size == key->size &&
                  memcmp(found, key->bytes, size) == 0);
        close(fd);
    }
}

enum way {
    DELETE,
    OVERWRITE,
    RENAME,
    APPEND,
    WAYS
};

static bool write_key(struct key *key, enum way way, uint64_t *dice)
{
    const uint64_t limits[] = {200, 200, 20000, 100000};
    const struct stamp stamp = {random_below(dice, UINT32_MAX),
                                sizeof stamp + random_below(dice, limits[random_below(dice, 4)])};
    const struct path path =
        way == RENAME ? PATH("%s.%ju", key->path.text, (uintmax_t)stamp.version) : key->path;
    const int flags[] = {
        [OVERWRITE] = O_CREAT | O_TRUNC, [RENAME] = O_CREAT | O_EXCL, [APPEND] = O_APPEND};
    const size_t start = way == APPEND ? key->size : 0;
    stamped_fill(key->bytes + start, stamp);
    key->size = start + stamp.size;
    key->is_synced = way != RENAME && random_below(dice, 5) == 0;

    const int fd = open(path.text, O_WRONLY | flags[way], 0644);
    if (!went_well(fd >= 0))
        return false;
    const bool wrote = went_well(write_in_pieces(fd, key->bytes + start, stamp.size, 30000));
    const bool synced = !key->is_synced || went_well(fsync(fd) == 0);
    return went_well(close(fd) == 0) && wrote && synced &&
           (way != RENAME || went_well(rename(path.text, key->path.text) == 0));
}

/* A directory is never lost, and no request on one may take effect twice. */
static void shuffle_directories(int writer, uint64_t round)
{
    const struct path a = PATH("d%d.%ju.a", writer, (uintmax_t)round);
    const struct path b = PATH("d%d.%ju.b", writer, (uintmax_t)round);
    struct stat before, after;
    CHECK(mkdir(a.text, 0755) == 0 && mkdir(b.text, 0755) == 0 && stat(a.text, &before) == 0);
    CHECK(renameat2(AT_FDCWD, a.text, AT_FDCWD, b.text, RENAME_EXCHANGE) == 0);
    CHECK(rmdir(a.text) == 0 && rename(b.text, a.text) == 0);
    CHECK(chmod(a.text, 0700) == 0 && stat(a.text, &after) == 0 && after.st_ino == before.st_ino);
    CHECK(rmdir(a.text) == 0);
}

static void write_forever(int writer)
{
    static struct key keys[KEYS_EACH];
    uint64_t dice = seed * WRITERS + writer;
    for (int i = 0; i < KEYS_EACH; i++)
        keys[i].path = PATH("k%d.%d", writer, i);
    for (uint64_t round = 0; !tally->is_over; round++, tally->operations++) {
        struct key *key = &keys[random_below(&dice, KEYS_EACH)];
        if (!key->is_unknown)
            verify(key);
        enum way way = (enum way)random_below(&dice, WAYS);
        if (way == APPEND &&
            (key->is_unknown || key->size == 0 || key->size > sizeof key->bytes / 2))
            way = OVERWRITE;
        if (way == DELETE) {
            key->is_unknown = unlink(key->path.text) < 0 && errno != ENOENT && !went_well(false);
            key->size = 0;
        } else {
            key->is_unknown = !write_key(key, way, &dice);
        }
        if (!calls_may_abort && random_below(&dice, 8) == 0)
            shuffle_directories(writer, round);
    }
}

/* Through one descriptor for the whole run, and past the kernel's pages. */
static void read_forever(int reader, const char *expected)
{
    static char found[8192];
    uint64_t dice = seed + reader;
    const int fd = open("steady", O_RDONLY);
    CHECK(fd >= 0);
    for (; !tally->is_over; usleep(200)) {
        const uint64_t offset = random_below(&dice, STEADY_SIZE - sizeof found);
        posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
        const ssize_t size = pread(fd, found, sizeof found, (off_t)offset);
        CHECK(size == sizeof found || calls_may_abort);
        CHECK(size < 0 || memcmp(found, expected + offset, size) == 0);
    }
}

static char steady[STEADY_SIZE];

static void run_child(int number)
{
    if (number < WRITERS)
        write_forever(number);
    else
        read_forever(number, steady);
}

static pid_t daemon_pid(void)
{
    char stats[8192] = "";
    while (getxattr(".", "user.ebbfs.stats", stats, sizeof stats - 1) < 0)
        CHECK(calls_may_abort && errno == ECONNABORTED);
    const char *field = strstr(stats, "\"pid\":");
    CHECK(field);
    return (pid_t)strtol(field + strlen("\"pid\":"), NULL, 10);
}

int main(int argc, char **argv)
{
    CHECK(argc == 4 && chdir(argv[1]) == 0);
    uint64_t dice = seed = number(argv[3]);
    calls_may_abort = getenv("SURVIVORS_WITHOUT_RESEND");
    tally = mmap(NULL, sizeof *tally, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(tally != MAP_FAILED);
    stamped_fill(steady, (struct stamp){1, STEADY_SIZE});
    const int fd = open("steady", O_WRONLY | O_CREAT, 0644);
    CHECK(write_in_pieces(fd, steady, STEADY_SIZE, STEADY_SIZE) && fsync(fd) == 0 &&
          close(fd) == 0);

    start_children(WRITERS + READERS, run_child);
    pid_t killed = 0;
    for (uint64_t kills = number(argv[2]); kills > 0; kills--) {
        pid_t daemon;
        while ((daemon = daemon_pid()) == killed)
            usleep(100);
        for (const uint64_t moment = tally->operations + 40 + random_below(&dice, 300);
             tally->operations < moment; usleep(100))
            CHECK(waitpid(-1, NULL, WNOHANG) == 0);
        usleep(random_below(&dice, 1000));
        CHECK(kill(killed = daemon, SIGKILL) == 0);
    }
    tally->is_over = true;
    await_children();
    printf("%ju %ju %ju %ju\n", (uintmax_t)tally->operations, (uintmax_t)tally->failed_calls,
           (uintmax_t)tally->keys_lost, (uintmax_t)tally->aborted_calls);
    return 0;
}
