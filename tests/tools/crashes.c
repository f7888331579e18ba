/* Writers that keep a journal of what they were promised, and a verifier that holds ebbfs to it.
 *
 *   crashes write DIRECTORY JOURNAL SEED kill PID | cut DISK
 *       runs writers, and at a random moment kills that process or cuts that ext4's power
 *   crashes verify DIRECTORY JOURNAL
 *       prints "TORN LOST MIXED PRESENT SYNCED", and fails unless the first three are 0
 *
 * A value is one or more stamped records, and each record was once its published end. Its mode
 * and its xattr follow from the last record's version: with another's, it is mixed. */
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/xattr.h>

#include "support/stamped.h"

enum {
    WRITERS = 3,
    KEYS_EACH = 16,
    KEYS = WRITERS * KEYS_EACH
};

#define EXT4_IOC_SHUTDOWN _IOR('X', 125, uint32_t)
enum {
    LEAVE_LOG_UNFLUSHED = 2
};

struct state {
    uint64_t size; /* 0: absent */
    uint64_t last_version;
};

static struct journal {
    struct {
        struct state state;
        uint64_t attempts;
        bool synced; /* and left unchanged since */
    } keys[KEYS];
    _Atomic uint64_t operations;
    _Atomic bool crashed;
} * journal;

static uint64_t seed;

/* The crash ends the writers. An error before it is a fault. */
#define STEP(success) ((success) ? (void)0 : (CHECK(journal->crashed), _exit(0)))

static struct path key_path(int key)
{
    return PATH("k%d", key);
}

static uint64_t pick_size(uint64_t *dice)
{
    const uint64_t limits[] = {200, 200, 20000, 40000, 300000};
    if (random_below(dice, 150) == 0)
        return 9 << 20; /* above the size that an open verifies */
    return sizeof(struct stamp) + random_below(dice, limits[random_below(dice, COUNT_OF(limits))]);
}

enum way {
    OVERWRITE,
    RENAME,
    APPEND,
    IN_PLACE,
    DELETE,
    WAYS
};

#define VERSION_XATTR "user.version"

/* Differs between a key's neighbouring versions. */
static mode_t mode_of(uint64_t version)
{
    return 0600 | (version / KEYS % 0100);
}

/* It commits whatever may be committed, which must be nothing of a write that is under way. */
static bool sync_as_reader(const char *path)
{
    const int fd = open(path, O_RDONLY);
    return fd >= 0 && fsync(fd) == 0 && close(fd) == 0;
}

/* In pieces, with each of the other calls before, between or after them. */
static bool write_version(int fd, const char *path, struct stamp stamp, uint64_t *dice)
{
    enum {
        PIECES = 3,
        GAPS = PIECES + 1
    };
    static char bytes[STAMPED_LIMIT];
    const uint64_t mode_at = random_below(dice, GAPS);
    const uint64_t xattr_at = random_below(dice, GAPS);
    const uint64_t reader_at = random_below(dice, 8) == 0 ? random_below(dice, GAPS) : GAPS;
    stamped_fill(bytes, stamp);
    for (uint64_t gap = 0; gap < GAPS; gap++) {
        const size_t start = stamp.size * gap / PIECES;
        const size_t size = stamp.size * (gap + 1) / PIECES - start;
        if ((gap == mode_at && fchmod(fd, mode_of(stamp.version)) < 0) ||
            (gap == xattr_at &&
             fsetxattr(fd, VERSION_XATTR, &stamp.version, sizeof stamp.version, 0) < 0) ||
            (gap == reader_at && !sync_as_reader(path)) ||
            (gap < PIECES && !write_in_pieces(fd, bytes + start, size, size)))
            return false;
    }
    return true;
}

static void write_key(int key, enum way way, bool sync, uint64_t *dice)
{
    static const int flags[] = {
        [OVERWRITE] = O_TRUNC, [RENAME] = O_TRUNC, [APPEND] = O_APPEND, [IN_PLACE] = 0};
    struct state *state = &journal->keys[key].state;
    const struct stamp stamp = {++journal->keys[key].attempts * KEYS + key,
                                way == IN_PLACE && state->size ? state->size : pick_size(dice)};
    if (way == APPEND && state->size + stamp.size > STAMPED_LIMIT)
        way = OVERWRITE;
    const struct path path = way == RENAME ? PATH("temporary%d", key) : key_path(key);
    /* As mktemp does: an empty value that must never turn up under the key. */
    if (way == RENAME)
        STEP(close(open(path.text, O_WRONLY | O_CREAT, 0644)) == 0);
    const int fd = open(path.text, O_WRONLY | O_CREAT | flags[way], 0644);
    const bool renames_first = way == RENAME && random_below(dice, 2);
    STEP(fd >= 0 && (!renames_first || rename(path.text, key_path(key).text) == 0));
    STEP(write_version(fd, renames_first ? key_path(key).text : path.text, stamp, dice));
    STEP((!sync || fsync(fd) == 0) && close(fd) == 0);
    STEP(way != RENAME || renames_first || rename(path.text, key_path(key).text) == 0);
    *state = (struct state){stamp.size + (way == APPEND ? state->size : 0), stamp.version};
}

static void write_forever(int writer)
{
    uint64_t dice = seed * WRITERS + writer;
    const int directory = open(".", O_RDONLY);
    for (;; journal->operations++) {
        const int key = writer * KEYS_EACH + (int)random_below(&dice, KEYS_EACH);
        const enum way way = (enum way)random_below(&dice, WAYS);
        const bool sync = random_below(&dice, 6) == 0;
        journal->keys[key].synced = false;
        if (way == DELETE) {
            STEP(unlink(key_path(key).text) == 0 || errno == ENOENT);
            journal->keys[key].state = (struct state){0};
        } else {
            write_key(key, way, sync, &dice);
        }
        STEP(!sync || (way != DELETE && way != RENAME) || fsync(directory) == 0);
        /* After a real power cut no call returns. During ext4's shutdown one still may, with 0. */
        journal->keys[key].synced = sync && !journal->crashed;

        if (random_below(&dice, 60) == 0 && setxattr(".", "user.ebbfs.sync", "1", 1, 0) == 0 &&
            getxattr(".", "user.ebbfs.count", NULL, 0) > 0 && !journal->crashed) {
            for (int i = 0; i < KEYS_EACH; i++)
                journal->keys[writer * KEYS_EACH + i].synced = true;
        }
    }
}

static void write_and_crash(const char *how, const char *target)
{
    uint64_t dice = seed;
    journal->operations = 0;
    journal->crashed = false;
    start_children(WRITERS, write_forever);
    for (const uint64_t moment = 10 + random_below(&dice, 250); journal->operations < moment;
         usleep(100))
        CHECK(waitpid(-1, NULL, WNOHANG) == 0);
    usleep(random_below(&dice, 2000));
    journal->crashed = true;
    if (strcmp(how, "kill") == 0)
        CHECK(kill((pid_t)number(target), SIGKILL) == 0);
    else
        CHECK(ioctl(open(target, O_RDONLY), EXT4_IOC_SHUTDOWN, &(uint32_t){LEAVE_LOG_UNFLUSHED}) ==
              0);
    await_children();
}

/* False if the key is torn. */
static bool read_key(int key, struct state *state)
{
    static char found[STAMPED_LIMIT + 1];
    static char expected[STAMPED_LIMIT + 1];
    struct stat status;
    *state = (struct state){0};
    if (stat(key_path(key).text, &status) < 0)
        return errno == ENOENT;
    const int fd = open(key_path(key).text, O_RDONLY);
    const ssize_t size = read_to_end(fd, found, sizeof found);
    close(fd);
    while (size > 0 && state->size < (uint64_t)size) {
        struct stamp stamp;
        if (size - state->size < sizeof stamp)
            return false;
        memcpy(&stamp, found + state->size, sizeof stamp);
        if (stamp.size < sizeof stamp || stamp.size > size - state->size ||
            stamp.version % KEYS != (uint64_t)key || stamp.version <= state->last_version)
            return false;
        stamped_fill(expected, stamp);
        if (memcmp(found + state->size, expected, stamp.size) != 0)
            return false;
        *state = (struct state){state->size + stamp.size, stamp.version};
    }
    return size > 0 && size == status.st_size;
}

static bool has_attributes_of(int key, uint64_t version)
{
    struct stat status;
    uint64_t found = 0;
    CHECK(stat(key_path(key).text, &status) == 0);
    getxattr(key_path(key).text, VERSION_XATTR, &found, sizeof found);
    if (found == version && (status.st_mode & ALLPERMS) == mode_of(version))
        return true;
    fprintf(stderr, "k%d is mixed: version %ju, of mode %o, has mode %o and the xattr of %ju\n",
            key, (uintmax_t)version, mode_of(version), status.st_mode & ALLPERMS, (uintmax_t)found);
    return false;
}

static bool verify(void)
{
    int torn = 0, lost = 0, mixed = 0, present = 0, synced = 0;
    for (int key = 0; key < KEYS; key++) {
        struct state state;
        const bool whole = read_key(key, &state);
        const bool kept = memcmp(&state, &journal->keys[key].state, sizeof state) == 0;
        torn += !whole;
        lost += journal->keys[key].synced && !kept;
        mixed += whole && state.size > 0 && !has_attributes_of(key, state.last_version);
        present += state.size > 0;
        synced += journal->keys[key].synced;
        if (!whole || (journal->keys[key].synced && !kept))
            fprintf(stderr, "k%d is %s\n", key, whole ? "lost" : "torn");
        journal->keys[key].state = state;
        journal->keys[key].synced &= whole && kept;
    }
    printf("%d %d %d %d %d\n", torn, lost, mixed, present, synced);
    return torn == 0 && lost == 0 && mixed == 0;
}

int main(int argc, char **argv)
{
    CHECK(argc == 4 || argc == 7);
    const int fd = open(argv[3], O_RDWR | O_CREAT, 0644);
    CHECK(fd >= 0 && ftruncate(fd, sizeof *journal) == 0 && chdir(argv[2]) == 0);
    journal = mmap(NULL, sizeof *journal, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    CHECK(journal != MAP_FAILED);
    if (argc == 4)
        return !verify();
    seed = number(argv[4]);
    write_and_crash(argv[5], argv[6]);
    return 0;
}
