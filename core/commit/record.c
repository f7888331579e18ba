/* A node's record, format 1: a head; then, if HAS_EXTRAS is set, a tail, the name of the value's
 * file, a symlink's target, and the extended data. Numbers are little-endian. */
#include "commit/record.h"

#include <endian.h>
#include <errno.h>
#include <string.h>

#include "base/hash.h"
#include "disk/value_file.h"
#include "index/expiry.h"
#include "index/xattrs.h"
#include "state/body.h"

struct __attribute__((packed)) head {
    uint64_t checksum; /* of all that follows, seeded with the id */
    uint16_t mode;
    uint16_t flags;
    uint32_t uid;
    uint32_t gid;
    uint64_t size;
    uint64_t used; /* 0 unless it is a value or a unit */
    uint64_t written;
    uint64_t atime;
    uint64_t mtime;
    uint64_t ctime;
};

struct __attribute__((packed)) tail {
    uint64_t ttl;
    uint64_t expires;
    uint32_t device;
    uint16_t file_name_size;
    uint16_t target_size;
};

enum {
    HAS_EXTRAS = 1,
    PIN = 2,
    WHOLE = 4,
    INCOMPLETE = 8,
    EDITING = 16,
    UNPIN = 32,
    FILES = 64,
    NO_TTL = 128,
    BROKEN = 256,
    HAD_CONTENT = 512,
    TO_UPLOAD = 1024,
    SHARED = 2048,
    HOT = 4096
};

static uint64_t checksum(uint64_t id, struct span row)
{
    return hash_bytes(row.bytes + sizeof(uint64_t), row.size - sizeof(uint64_t), id);
}

static void encode_extras(const struct extras *extras, const struct labels *labels,
                          struct buffer *out)
{
    const struct span file_name = span_of(extras->file ? extras->file->name : "");
    const struct span target = blob_span(extras->target);
    const struct span xattrs = blob_span(labels->xattrs);
    const struct tail tail = {
        .ttl = htole64(labels->ttl),
        .expires = htole64((uint64_t)labels->expires),
        .device = htole32(extras->device),
        .file_name_size = htole16((uint16_t)file_name.size),
        .target_size = htole16((uint16_t)target.size),
    };
    buffer_append(out, &tail, sizeof tail);
    buffer_append(out, file_name.bytes, file_name.size);
    buffer_append(out, target.bytes, target.size);
    buffer_append(out, xattrs.bytes, xattrs.size);
}

void record_encode(const struct node *node, struct buffer *out)
{
    const struct labels labels = labels_to_save(node);
    const int flags =
        (node->extras ? HAS_EXTRAS : 0) | (node->pin ? PIN : 0) | (node->whole ? WHOLE : 0) |
        (node->incomplete ? INCOMPLETE : 0) | (node->editing ? EDITING : 0) |
        (node->unpin ? UNPIN : 0) | (node->files ? FILES : 0) | (node->no_ttl ? NO_TTL : 0) |
        (node->broken ? BROKEN : 0) | (node->had_content ? HAD_CONTENT : 0) |
        (node->to_upload ? TO_UPLOAD : 0) | (node->is_shared ? SHARED : 0) | (node->hot ? HOT : 0);
    const struct head head = {
        .mode = htole16(labels.mode),
        .flags = htole16((uint16_t)flags),
        .uid = htole32(labels.uid),
        .gid = htole32(labels.gid),
        .size = htole64(node->size),
        .used = htole64(link_is_listed(&node->order) ? (uint64_t)node->used : 0),
        .written = htole64((uint64_t)node->written),
        .atime = htole64((uint64_t)node->atime),
        .mtime = htole64((uint64_t)labels.mtime),
        .ctime = htole64((uint64_t)labels.ctime),
    };
    const size_t start = out->size;
    buffer_append(out, &head, sizeof head);
    if (node->extras)
        encode_extras(node->extras, &labels, out);
    if (out->failed)
        return;
    const uint64_t sum =
        htole64(checksum(node->id, (struct span){out->bytes + start, out->size - start}));
    memcpy(out->bytes + start, &sum, sizeof sum);
}

/* It becomes a path in the store, so it must not lead out of files/. */
static bool is_value_file_name(struct span name)
{
    if (name.size == 0 || name.size > NAME_LIMIT || name.bytes[0] == '.')
        return false;
    return !memchr(name.bytes, '/', name.size) && !memchr(name.bytes, '\0', name.size);
}

static bool decode_extras(struct span rest, struct record *record)
{
    struct tail tail;
    if (rest.size < sizeof tail)
        return false;
    memcpy(&tail, rest.bytes, sizeof tail);
    rest = span_skip(rest, sizeof tail);
    const size_t file_name_size = le16toh(tail.file_name_size);
    const size_t target_size = le16toh(tail.target_size);
    if (file_name_size + target_size > rest.size)
        return false;

    record->extras.ttl = le64toh(tail.ttl);
    record->extras.expires = (int64_t)le64toh(tail.expires);
    record->extras.device = le32toh(tail.device);
    record->file_name = (struct span){rest.bytes, file_name_size};
    record->target = (struct span){rest.bytes + file_name_size, target_size};
    record->xattrs = rest = span_skip(rest, file_name_size + target_size);
    for (struct xattr xattr; xattrs_next(&rest, &xattr);)
        continue;
    return rest.size == 0;
}

static bool makes_sense(const struct record *record)
{
    const struct node *node = &record->node;
    if (node->used < 0 || node->written < 0 || S_ISLNK(node->mode) != (record->target.size > 0))
        return false;
    if (is_value(node)) {
        const bool is_inline = record->file_name.size == 0;
        return node->size <= VALUE_SIZE_LIMIT &&
               (is_inline || is_value_file_name(record->file_name));
    }
    const bool known = is_directory(node) || S_ISLNK(node->mode) || S_ISFIFO(node->mode) ||
                       S_ISSOCK(node->mode) || S_ISCHR(node->mode) || S_ISBLK(node->mode);
    return known && record->file_name.size == 0 && record->extras.expires == NEVER;
}

bool record_decode(uint64_t id, struct span row, struct record *record)
{
    struct head head;
    if (row.size < sizeof head)
        return false;
    memcpy(&head, row.bytes, sizeof head);
    if (le64toh(head.checksum) != checksum(id, row))
        return false;

    const uint16_t flags = le16toh(head.flags);
    *record = (struct record){
        .node = {.id = id,
                 .mode = le16toh(head.mode),
                 .uid = le32toh(head.uid),
                 .gid = le32toh(head.gid),
                 .size = le64toh(head.size),
                 .used = (int64_t)le64toh(head.used),
                 .written = (int64_t)le64toh(head.written),
                 .atime = (int64_t)le64toh(head.atime),
                 .mtime = (int64_t)le64toh(head.mtime),
                 .ctime = (int64_t)le64toh(head.ctime),
                 .pin = flags & PIN,
                 .whole = flags & WHOLE,
                 .incomplete = flags & INCOMPLETE,
                 .editing = flags & EDITING,
                 .unpin = flags & UNPIN,
                 .files = flags & FILES,
                 .no_ttl = flags & NO_TTL,
                 .broken = flags & BROKEN,
                 .had_content = flags & HAD_CONTENT,
                 .to_upload = flags & TO_UPLOAD,
                 .is_shared = flags & SHARED,
                 .hot = flags & HOT},
        .extras = {.ttl = EBBFS_NONE, .expires = NEVER},
        .has_extras = flags & HAS_EXTRAS,
    };
    const struct span rest = span_skip(row, sizeof head);
    return (record->has_extras ? decode_extras(rest, record) : rest.size == 0) &&
           makes_sense(record);
}

static bool copy_part(struct span part, struct blob **copy)
{
    return part.size == 0 || (*copy = blob_copy(part.bytes, part.size));
}

int record_apply(struct index *index, const struct record *record, struct node *node)
{
    struct node filled = record->node;
    filled.generation = node->generation;
    filled.directory = node->directory;
    filled.life = LIFE_PUBLISHED;
    filled.stored = true;
    *node = filled;
    if (!record->has_extras)
        return 0;

    struct extras *extras = node_extras(node);
    if (!extras || !copy_part(record->target, &extras->target) ||
        !copy_part(record->xattrs, &extras->xattrs))
        return -ENOMEM;
    extras->ttl = record->extras.ttl;
    extras->device = record->extras.device;
    if (record->file_name.size > 0) {
        if (!(extras->file = file_ref_new(record->file_name)))
            return -ENOMEM;
        extras->file->size = node->size;
    }
    return expiry_set(index, node, record->extras.expires);
}
