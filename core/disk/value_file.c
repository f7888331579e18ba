#include "disk/value_file.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "base/hash.h"
#include "base/io.h"

enum {
    SUM_OF_ZEROS = 0,
    SUM_PENDING = 1, /* the block is being written, and is hashed when it is complete */
};

/* Trailing zeros do not count, so growing a file, or leaving a hole in it, changes no checksum. */
static uint64_t checksum(uint64_t block, const uint8_t *bytes, size_t size)
{
    static const uint8_t zeros[256];
    while (size >= sizeof zeros && memcmp(bytes + size - sizeof zeros, zeros, sizeof zeros) == 0)
        size -= sizeof zeros;
    while (size > 0 && bytes[size - 1] == 0)
        size--;
    return size == 0 ? SUM_OF_ZEROS : hash_bytes(bytes, size, block) | 2;
}

static uint64_t sum_count(const struct value_file *file)
{
    return buffer_count(&file->sums, uint64_t);
}

static uint64_t sum_of(const struct value_file *file, uint64_t block)
{
    return block < sum_count(file) ? le64toh(buffer_items(&file->sums, uint64_t)[block])
                                   : SUM_OF_ZEROS;
}

static void set_sum(struct value_file *file, uint64_t block, uint64_t sum)
{
    buffer_items(&file->sums, uint64_t)[block] = htole64(sum);
}

static int cover_with_sums(struct value_file *file, uint64_t end)
{
    const size_t missing = excess(divide_up(end, VALUE_BLOCK) * sizeof(uint64_t), file->sums.size);
    if (!buffer_reserve(&file->sums, missing))
        return -ENOMEM;
    memset(buffer_extend(&file->sums, missing), 0, missing);
    return 0;
}

static void trim_sums(struct value_file *file)
{
    file->sums.size =
        min_u64(sum_count(file), divide_up(file->size, VALUE_BLOCK)) * sizeof(uint64_t);
}

int value_file_create(struct value_file *file, int folder, const char *name)
{
    *file = VALUE_FILE_CLOSED;
    file->fd = openat(folder, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return file->fd < 0 ? last_error() : 0;
}

int value_file_open(struct value_file *file, int folder, const char *name, uint64_t size,
                    const struct blob *sums)
{
    *file = VALUE_FILE_CLOSED;
    const int flags = O_RDWR | O_NOFOLLOW | O_CLOEXEC;
    auto_close int fd = openat(folder, name, flags);
    /* A file that was adopted still has the mode of the one that it was linked from. */
    if (fd < 0 && errno == EACCES && fchmodat(folder, name, 0600, 0) == 0)
        fd = openat(folder, name, flags);
    if (fd < 0)
        return errno == ENOENT || errno == ELOOP || errno == EISDIR ? -EBADMSG : last_error();
    struct stat status;
    if (fstat(fd, &status) < 0)
        return last_error();
    if ((uint64_t)status.st_size < size || sums->size % sizeof(uint64_t) != 0)
        return -EBADMSG;
    if (!buffer_reserve(&file->sums, sums->size))
        return -ENOMEM;
    buffer_append(&file->sums, sums->bytes, sums->size);
    file->fd = take_fd(&fd);
    file->size = size;
    return 0;
}

void value_file_close(struct value_file *file)
{
    cleanup_descriptor(&file->fd);
    buffer_free(&file->sums);
    *file = VALUE_FILE_CLOSED;
}

static bool block_is_intact(const struct value_file *file, uint64_t block, const uint8_t *bytes,
                            size_t size)
{
    const uint64_t sum = sum_of(file, block);
    return sum == SUM_PENDING || sum == checksum(block, bytes, size);
}

int value_file_read(const struct value_file *file, uint64_t offset, size_t size, struct slice *out)
{
    const uint64_t start = offset - offset % VALUE_BLOCK;
    const uint64_t end = min_u64(divide_up(offset + size, VALUE_BLOCK) * VALUE_BLOCK, file->size);
    auto_release struct blob *blocks = blob_new(end - start);
    if (!blocks)
        return -ENOMEM;
    const int result = read_fully(file->fd, blocks->bytes, blocks->size, start);
    if (result < 0)
        return result == -ENODATA || result == -EIO ? -EBADMSG : result;

    for (uint64_t at = start; at < end; at += VALUE_BLOCK) {
        if (!block_is_intact(file, at / VALUE_BLOCK, blocks->bytes + (at - start),
                             min_u64(VALUE_BLOCK, end - at)))
            return -EBADMSG;
    }
    out->bytes = blocks->bytes + (offset - start);
    out->size = size;
    out->blob = take(blocks);
    return 0;
}

static int verify_range(const struct value_file *file, uint64_t offset, uint64_t size)
{
    struct slice slice = {0};
    const int result = value_file_read(file, offset, min_u64(size, file->size - offset), &slice);
    blob_release(slice.blob);
    return result;
}

int value_file_verify(const struct value_file *file)
{
    const uint64_t step = 4 * VALUE_BLOCK;
    int result = 0;
    for (uint64_t offset = 0; offset < file->size && result == 0; offset += step)
        result = verify_range(file, offset, step);
    return result;
}

/* Readies the block that `edge` cuts through, if any, for a change to a part of it. The rest is
 * verified first; otherwise damage there would pass into the new checksum. */
static int unseal_edge(struct value_file *file, uint64_t edge)
{
    const uint64_t block = edge / VALUE_BLOCK;
    if (edge % VALUE_BLOCK == 0 || sum_of(file, block) == SUM_PENDING)
        return 0;
    const uint64_t start = block * VALUE_BLOCK;
    int result = start < file->size ? verify_range(file, start, VALUE_BLOCK) : 0;
    if (result == 0 && (result = cover_with_sums(file, edge)) == 0)
        set_sum(file, block, SUM_PENDING);
    return result;
}

static int unseal_edges(struct value_file *file, uint64_t start, uint64_t end)
{
    const int result = unseal_edge(file, start);
    return result < 0 ? result : unseal_edge(file, end);
}

static int seal_block(struct value_file *file, uint64_t block)
{
    struct slice slice;
    const uint64_t start = block * VALUE_BLOCK;
    const int result =
        value_file_read(file, start, min_u64(VALUE_BLOCK, file->size - start), &slice);
    if (result == 0) {
        set_sum(file, block, checksum(block, slice.bytes, slice.size));
        blob_release(slice.blob);
    }
    return result;
}

/* After a failed attempt to grow. */
static int restore_size(struct value_file *file, int error)
{
    trim_sums(file);
    return ftruncate(file->fd, (off_t)file->size) < 0 ? -EBADMSG : error;
}

int value_file_write(struct value_file *file, uint64_t offset, const void *bytes, size_t size)
{
    const uint64_t end = offset + size;
    int result = unseal_edges(file, offset, end);
    if (result < 0 || (result = cover_with_sums(file, end)) < 0)
        return restore_size(file, result);

    result = write_fully(file->fd, bytes, size, offset);
    for (uint64_t block = divide_up(offset, VALUE_BLOCK); block < end / VALUE_BLOCK; block++) {
        const uint8_t *whole = (const uint8_t *)bytes + (block * VALUE_BLOCK - offset);
        set_sum(file, block, result == 0 ? checksum(block, whole, VALUE_BLOCK) : SUM_PENDING);
    }
    if (result < 0)
        return restore_size(file, result);
    file->size = max_u64(file->size, end);

    /* A block that this write completed is still in the page cache, so it is cheap to hash now. If
     * that fails, the publish tries again. */
    if (offset % VALUE_BLOCK != 0 && end / VALUE_BLOCK > offset / VALUE_BLOCK)
        seal_block(file, offset / VALUE_BLOCK);
    return 0;
}

int value_file_resize(struct value_file *file, uint64_t size)
{
    const int result = size < file->size ? unseal_edge(file, size) : 0;
    if (result < 0)
        return result;
    if (ftruncate(file->fd, (off_t)size) < 0)
        return last_error();
    file->size = size;
    trim_sums(file);
    return 0;
}

int value_file_allocate(struct value_file *file, uint64_t offset, uint64_t size)
{
    if (fallocate(file->fd, 0, (off_t)offset, (off_t)size) < 0 && errno != EOPNOTSUPP)
        return restore_size(file, last_error());
    return value_file_resize(file, max_u64(file->size, offset + size));
}

int value_file_punch(struct value_file *file, uint64_t offset, uint64_t size)
{
    const int result = unseal_edges(file, offset, offset + size);
    if (result < 0)
        return result;
    const int mode = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    if (fallocate(file->fd, mode, (off_t)offset, (off_t)size) < 0)
        return last_error();
    const uint64_t last = min_u64((offset + size) / VALUE_BLOCK, sum_count(file));
    for (uint64_t block = divide_up(offset, VALUE_BLOCK); block < last; block++)
        set_sum(file, block, SUM_OF_ZEROS);
    return 0;
}

int value_file_seal(struct value_file *file, struct blob **sums)
{
    for (uint64_t block = 0; block < sum_count(file); block++) {
        const int result = sum_of(file, block) == SUM_PENDING ? seal_block(file, block) : 0;
        if (result < 0)
            return result;
    }
    *sums = blob_copy(file->sums.bytes, file->sums.size);
    return *sums ? 0 : -ENOMEM;
}

int value_file_sum_up(int fd, uint64_t size, struct blob **sums)
{
    struct value_file file = {.fd = fd, .size = size};
    int result = cover_with_sums(&file, size);
    for (uint64_t block = 0; result == 0 && block < sum_count(&file); block++)
        set_sum(&file, block, SUM_PENDING);
    if (result == 0)
        result = value_file_seal(&file, sums);
    buffer_free(&file.sums);
    return result;
}
