/* Steps on one file that has several descriptors and shared mappings at once. */
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>

#include "twins.h"

#define NAME "a"

enum {
    RACED_WRITES = 50
};

static size_t file_size(void)
{
    struct stat status;
    return stat(NAME, &status) == 0 ? (size_t)status.st_size : 0;
}

static void unmap(struct mapping *mapping)
{
    CHECK(!mapping->start || munmap(mapping->start, LARGEST) == 0);
    *mapping = (struct mapping){0};
}

static void close_slot(struct side *side, int *slot)
{
    if (*slot >= 0)
        TRY(side, close(*slot));
    *slot = -1;
}

static void reopen(struct side *side, int *slot)
{
    const int modes[] = {O_RDONLY, O_WRONLY, O_WRONLY,         O_WRONLY | O_APPEND,
                         O_RDWR,   O_RDWR,   O_RDWR | O_APPEND};
    const int syncs[] = {O_SYNC, O_DSYNC, 0, 0, 0, 0, 0, 0};
    int flags = O_CREAT | modes[roll(side, COUNT_OF(modes))];
    flags |= syncs[roll(side, COUNT_OF(syncs))];
    if ((flags & O_ACCMODE) != O_RDONLY && roll(side, 8) == 0)
        flags |= O_TRUNC;
    close_slot(side, slot);
    SAY(side, "flags %o: ", flags);
    *slot = (int)TRY(side, open(NAME, flags, 0644));
}

/* The value is published or deleted, and the next descriptor finds itself alone. */
static void start_afresh(struct side *side)
{
    for (int i = 0; i < SLOTS; i++) {
        close_slot(side, &side->slots[i]);
        unmap(&side->mappings[i]);
    }
    if (roll(side, 2))
        TRY(side, unlink(NAME));
    for (int i = 0; i < SLOTS; i++)
        reopen(side, &side->slots[i]);
}

/* It reaches past the end of the file, and outlives its descriptor. */
static void remap(struct side *side, struct mapping *mapping, int fd)
{
    const bool writable = roll(side, 4) > 0;
    char *start = mmap(NULL, LARGEST, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, fd, 0);
    if (note(side, "mmap", start == MAP_FAILED ? -1 : 0) < 0)
        return;
    unmap(mapping);
    *mapping = (struct mapping){start, writable};
}

static size_t mapped_size(void)
{
    const size_t size = file_size();
    return size < LARGEST ? size : LARGEST;
}

static void use_mapping(struct side *side, const struct mapping *mapping)
{
    const size_t end = mapped_size();
    const size_t offset = roll(side, end);
    const size_t wanted = 1 + pick_size(side);
    const size_t size = wanted < end - offset ? wanted : end - offset;
    const uint64_t choice = roll(side, 20);
    SAY(side, "%zu mapped at %zu: ", size, offset);
    if (choice == 0) {
        TRY(side, msync(mapping->start, LARGEST, MS_SYNC));
    } else if (choice < 12 && mapping->writable) {
        random_fill(mapping->start + offset, size, random_next(&side->dice));
    } else {
        memcpy(bytes, mapping->start + offset, size);
        note_bytes(side, (ssize_t)size);
    }
}

static void use_slot(struct side *side, int fd)
{
    const off_t offset = (off_t)pick_size(side);
    /* Appends alone would outgrow what the final comparison reads. */
    const size_t size = file_size() < LARGEST ? 1 + pick_size(side) : 1;
    const uint64_t choice = roll(side, 40);
    random_fill(bytes, size, random_next(&side->dice));
    SAY(side, "%zu at %jd: ", size, (intmax_t)offset);
    if (choice < 12)
        note_bytes(side, TRY(side, pwrite(fd, bytes, size, offset)));
    else if (choice < 16)
        note_bytes(side, TRY(side, write(fd, bytes, size)));
    else if (choice < 28)
        note_bytes(side, TRY(side, pread(fd, bytes, size, offset)));
    else if (choice < 31)
        note_bytes(side, TRY(side, read(fd, bytes, size)));
    else if (choice < 33)
        TRY(side, lseek(fd, -offset, SEEK_END));
    else if (choice < 37)
        TRY(side, ftruncate(fd, offset));
    else if (choice < 39)
        TRY(side, fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, (off_t)size));
    else
        TRY(side, fsync(fd));
    SAY(side, "position %jd; ", (intmax_t)lseek(fd, 0, SEEK_CUR));
}

struct storer {
    volatile char *byte;
    _Atomic bool started;
    _Atomic bool stop;
};

static void *store_until_stopped(void *argument)
{
    struct storer *storer = argument;
    for (storer->started = true; !storer->stop;)
        *storer->byte = 's';
    *storer->byte = 's';
    return NULL;
}

/* A thread stores to one byte while its neighbours are written. However they are scheduled, neither
 * may undo the other. */
static void write_beside_stores(struct side *side, const struct mapping *mapping, int fd)
{
    const size_t end = mapped_size();
    if (!mapping->writable || end <= RACED_WRITES || (fcntl(fd, F_GETFL) & (O_APPEND | O_DSYNC)))
        return;
    const size_t offset = roll(side, end - RACED_WRITES);
    struct storer storer = {.byte = mapping->start + offset + RACED_WRITES};
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, store_until_stopped, &storer) == 0);
    while (!storer.started)
        sched_yield();
    random_fill(bytes, RACED_WRITES, random_next(&side->dice));
    int written = 0;
    while (written < RACED_WRITES && pwrite(fd, bytes + written, 1, (off_t)offset + written) == 1)
        written++;
    storer.stop = true;
    CHECK(pthread_join(thread, NULL) == 0);
    SAY(side, "%d writes beside stores at %zu: ", written, offset);
    memcpy(bytes, mapping->start + offset, RACED_WRITES + 1);
    note_bytes(side, RACED_WRITES + 1);
}

void use_one_file(struct side *side)
{
    int *slot = &side->slots[roll(side, SLOTS)];
    struct mapping *mapping = &side->mappings[roll(side, SLOTS)];
    const uint64_t choice = roll(side, 100);
    if (choice < 2)
        start_afresh(side);
    else if (choice < 7 || *slot < 0)
        reopen(side, slot);
    else if (choice < 9)
        unmap(mapping);
    else if (choice < 50)
        use_slot(side, *slot);
    else if (choice < 55 || !mapping->start)
        remap(side, mapping, *slot);
    else if (choice < 92)
        use_mapping(side, mapping);
    else
        write_beside_stores(side, mapping, *slot);
    SAY(side, "size %zu; ", file_size());
}
