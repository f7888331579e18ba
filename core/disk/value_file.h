/* A large value: a plain file of its bytes, and a checksum for each 64 KiB block of it.
 *
 * A read verifies only the blocks that it covers, and a write rehashes only those that it
 * touches, so neither grows with the size of the value. The manifest keeps the checksums.
 * The caller serialises changes; reads may run side by side. -EBADMSG means damage. */
#pragma once

#include "base/blob.h"
#include "base/buffer.h"
#include "base/numbers.h"

#define VALUE_BLOCK (64 * KIB)
/* Keeps a value's checksums within 128 MiB. */
#define VALUE_SIZE_LIMIT TIB

struct value_file {
    int fd; /* -1: closed */
    uint64_t size;
    struct buffer sums; /* little-endian uint64_t; blocks past the last are all zeros */
};

#define VALUE_FILE_CLOSED ((struct value_file){.fd = -1})

/* A part of a blob, which it keeps alive. */
struct slice {
    struct blob *blob;
    const uint8_t *bytes;
    size_t size;
};

int value_file_create(struct value_file *file, int folder, const char *name);
int value_file_open(struct value_file *file, int folder, const char *name, uint64_t size,
                    const struct blob *sums);
void value_file_close(struct value_file *file);

/* The range must lie within the file. From offset 0 to the end, the blob is the whole value. */
int value_file_read(const struct value_file *file, uint64_t offset, size_t size, struct slice *out);
int value_file_verify(const struct value_file *file);

int value_file_write(struct value_file *file, uint64_t offset, const void *bytes, size_t size);
/* An append that was never published may have left the file longer than the value. Resizing to the
 * present size cuts that off. */
int value_file_resize(struct value_file *file, uint64_t size);
/* Reserves disk blocks for the range, and grows the file to include it. */
int value_file_allocate(struct value_file *file, uint64_t offset, uint64_t size);
/* Turns a range within the file into a hole. */
int value_file_punch(struct value_file *file, uint64_t offset, uint64_t size);

/* Brings every checksum up to date, and returns a copy for the manifest. */
int value_file_seal(struct value_file *file, struct blob **sums);
/* The same checksums for any file, which need only be open for reading. */
int value_file_sum_up(int fd, uint64_t size, struct blob **sums);
