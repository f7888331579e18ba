#include "remote/object.h"

#include <endian.h>
#include <errno.h>
#include <sha2.h>
#include <sys/stat.h>

#include "base/hash.h"
#include "disk/value_file.h"
#include "index/key.h"
#include "index/xattrs.h"

#define MAGIC "EBBFSOBJ"

enum {
    OBJECT_FORMAT = 1
};

/* The key, the extended data and a checksum of all this follow. */
struct __attribute__((packed)) fixed_head {
    char magic[8];
    uint32_t format;
    uint32_t kind;
    uint64_t size;
    uint64_t written;
    uint64_t mtime;
    uint64_t expires;
    uint32_t mode;
    uint32_t key_size;
    uint32_t xattrs_size;
};

struct object_name object_name(enum object_kind kind, struct span key)
{
    struct object_name name;
    SHA2_CTX digest;
    SHA256Init(&digest);
    if (kind == OBJECT_RECORD) /* no key starts with a slash */
        SHA256Update(&digest, (const uint8_t *)"/", 1);
    SHA256Update(&digest, (const uint8_t *)key.bytes, key.size);
    SHA256End(&digest, name.text);
    return name;
}

uint64_t object_encode_head(const struct object *head, struct buffer *out)
{
    struct fixed_head fixed = {.format = htole32(OBJECT_FORMAT),
                               .kind = htole32(head->kind),
                               .size = htole64(head->size),
                               .written = htole64((uint64_t)head->written),
                               .mtime = htole64((uint64_t)head->mtime),
                               .expires = htole64((uint64_t)head->expires),
                               .mode = htole32(head->mode & ACCESSPERMS),
                               .key_size = htole32((uint32_t)head->key.size),
                               .xattrs_size = htole32((uint32_t)head->xattrs.size)};
    memcpy(fixed.magic, MAGIC, sizeof fixed.magic);
    buffer_append(out, &fixed, sizeof fixed);
    buffer_append(out, head->key.bytes, head->key.size);
    buffer_append(out, head->xattrs.bytes, head->xattrs.size);
    const uint64_t checksum = hash_bytes(out->bytes, out->size, 0);
    buffer_append(out, &(uint64_t){htole64(checksum)}, sizeof checksum);
    return checksum;
}

int64_t object_head_size(struct span start)
{
    struct fixed_head fixed;
    if (start.size < sizeof fixed)
        return sizeof fixed;
    memcpy(&fixed, start.bytes, sizeof fixed);
    if (memcmp(fixed.magic, MAGIC, sizeof fixed.magic) != 0)
        return -EBADMSG;
    if (le32toh(fixed.format) != OBJECT_FORMAT)
        return -ENOTSUP;
    if (le32toh(fixed.key_size) > KEY_LIMIT || le32toh(fixed.xattrs_size) > XATTR_TOTAL_LIMIT)
        return -EBADMSG;
    return (int64_t)(sizeof fixed + le32toh(fixed.key_size) + le32toh(fixed.xattrs_size) +
                     sizeof(uint64_t));
}

static bool starts_with(struct span text, const char *start)
{
    return text.size >= strlen(start) && memcmp(text.bytes, start, strlen(start)) == 0;
}

static bool is_extended_data(struct span xattrs)
{
    size_t count = 0;
    for (struct xattr xattr; xattrs_next(&xattrs, &xattr); count++) {
        if (!starts_with(xattr.name, "user.") || starts_with(xattr.name, "user.ebbfs.") ||
            xattr.name.size == strlen("user.") || memchr(xattr.name.bytes, '\0', xattr.name.size))
            return false;
    }
    return xattrs.size == 0 && count <= XATTR_COUNT_LIMIT;
}

int object_decode_head(struct span bytes, struct object *head, uint64_t *checksum)
{
    struct fixed_head fixed;
    uint64_t stored;
    memcpy(&fixed, bytes.bytes, sizeof fixed);
    memcpy(&stored, bytes.bytes + bytes.size - sizeof stored, sizeof stored);
    *checksum = hash_bytes(bytes.bytes, bytes.size - sizeof stored, 0);
    const uint32_t kind = le32toh(fixed.kind);
    if (*checksum != le64toh(stored) || kind < OBJECT_VALUE || kind > OBJECT_RECORD)
        return -EBADMSG;
    const struct span key = {bytes.bytes + sizeof fixed, le32toh(fixed.key_size)};
    *head = (struct object){.kind = (enum object_kind)kind,
                            .mode = le32toh(fixed.mode) & ACCESSPERMS,
                            .size = le64toh(fixed.size),
                            .written = (int64_t)le64toh(fixed.written),
                            .mtime = (int64_t)le64toh(fixed.mtime),
                            .expires = (int64_t)le64toh(fixed.expires),
                            .key = key,
                            .xattrs = {key.bytes + key.size, le32toh(fixed.xattrs_size)}};
    const bool makes_sense = head->size <= (kind == OBJECT_DIRECTORY ? 0 : VALUE_SIZE_LIMIT) &&
                             head->written >= 0 && head->expires >= 0 &&
                             is_extended_data(head->xattrs);
    return makes_sense ? 0 : -EBADMSG;
}

uint64_t piece_checksum(uint64_t head_checksum, uint64_t offset, struct span stored)
{
    return hash_bytes(stored.bytes, stored.size, head_checksum + offset / PIECE_SIZE);
}
