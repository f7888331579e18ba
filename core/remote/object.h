/* An object in the shared tier, format 1. docs/shared.md has the layout.
 *
 * It is a head, which says what it is, and then the content in pieces of 1 MiB. Each piece is
 * compressed and checksummed by itself. So a reader verifies every byte before it uses it, neither
 * side holds more than a piece, and a writer can start again from any offset. */
#pragma once

#include "base/buffer.h"
#include "base/numbers.h"
#include "remote/compression.h"

#define PIECE_SIZE MIB

enum object_kind {
    OBJECT_VALUE = 1,
    OBJECT_DIRECTORY,
    OBJECT_RECORD /* the keys that `push` noted; its key is the record's name */
};

/* Times are the wall clock's. */
struct object {
    enum object_kind kind;
    uint32_t mode; /* permissions only */
    uint64_t size;
    int64_t written;
    int64_t mtime;
    int64_t expires; /* may be NEVER */
    struct span key;
    struct span xattrs; /* as in index/xattrs.h; no controls */
};

struct object_name {
    char text[65];
};

/* A value and a directory of one key have one name. */
struct object_name object_name(enum object_kind kind, struct span key);

/* ---- Reading: object_reader.c. Start with the first five members set. ---- */

struct object_reader {
    /* An error from either ends the reading. The head's spans last until the reader is freed. */
    int (*on_head)(void *context, const struct object *head);
    int (*on_piece)(void *context, uint64_t offset, struct span bytes);
    void *context;
    struct span key; /* an object of another key is damage */
    bool is_record;

    struct object head;
    struct buffer head_bytes;
    uint64_t seed;
    bool has_head;
    uint64_t offset; /* of the content that is still to come */
    struct buffer frame;
    struct buffer plain;
    struct expander *expander;
};

/* Both give -EBADMSG for damage, and the first -ENOTSUP for a later format. */
int object_read(struct object_reader *reader, struct span bytes);
int object_read_end(const struct object_reader *reader);
void object_reader_free(struct object_reader *reader);

/* ---- Writing: object_writer.c. Start with the first two members set. ---- */

struct object_writer {
    /* `bytes` must last until the next call. */
    int (*get_piece)(void *context, uint64_t offset, size_t size, struct span *bytes);
    void *context;

    uint64_t size; /* of the whole object */
    uint64_t content_size;
    struct buffer head_bytes;
    uint64_t seed;
    struct buffer ends; /* uint64_t: where each piece's frame ends in the object */
    size_t loaded;      /* the number of the frame below, from 1 */
    char frame_head[12];
    struct span frame_bytes;
    struct buffer packed;
    struct compressor *compressor;
};

/* S3 must be told the size first, so this compresses all that shrinks once, only to measure it. */
int object_write_begin(struct object_writer *writer, const struct object *head);
/* Returns how many bytes it gave, at least one. */
int64_t object_write(struct object_writer *writer, uint64_t offset, void *out, size_t room);
void object_writer_free(struct object_writer *writer);

/* ---- What those two share: object.c. Numbers are little-endian. ---- */

struct __attribute__((packed)) frame_head {
    uint32_t size; /* less than the piece's: it is compressed */
    uint64_t checksum;
};

/* Appends the head, and returns its checksum. */
uint64_t object_encode_head(const struct object *head, struct buffer *out);
/* How long the head that starts with these bytes is, as far as they tell; or a negative errno. */
int64_t object_head_size(struct span start);
int object_decode_head(struct span bytes, struct object *head, uint64_t *checksum);
/* It covers the head and the piece's place, so that no piece can pass for another. */
uint64_t piece_checksum(uint64_t head_checksum, uint64_t offset, struct span stored);
