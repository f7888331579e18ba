/* An upload to S3 in parts. A single one may have at most 5 GiB, and must start again if it fails.
 */
#include <errno.h>
#include <inttypes.h>

#include "remote/bucket.h"

#define SMALLEST_PART (64 * MIB)
#define MOST_PARTS 10000
#define TIME_TO_JOIN_PARTS (30 * SECOND)

static int64_t read_text_at(void *text, uint64_t offset, void *out, size_t room)
{
    memcpy(out, (const char *)text + offset, room);
    return (int64_t)room;
}

static int post(struct bucket *bucket, struct errand *errand, const char *name, const char *query,
                const struct buffer *text, struct http_reply *reply)
{
    const struct payload payload = {read_text_at, text->bytes, 0, text->size};
    const struct http_request request = {
        .method = "POST", .payload = &payload, .patience = text->size > 0 ? TIME_TO_JOIN_PARTS : 0};
    return text->failed ? -ENOMEM : bucket_request(bucket, errand, request, name, query, reply);
}

/* libcurl 7.88 signs a query as it is written, so its names are in order and each has an '='. */
static int put_parts(struct bucket *bucket, struct errand *errand, const char *name,
                     const char *upload, const struct payload *whole)
{
    const uint64_t part_size = max_u64(SMALLEST_PART, divide_up(whole->size, MOST_PARTS));
    auto_buffer struct buffer list = {0};
    auto_buffer struct buffer query = {0};
    struct http_reply reply;
    buffer_add(&list, "<CompleteMultipartUpload>");
    for (uint64_t offset = 0, number = 1; offset < whole->size; offset += part_size, number++) {
        const struct payload part = {whole->read, whole->context, offset,
                                     min_u64(part_size, whole->size - offset)};
        buffer_cut(&query, 0);
        buffer_printf(&query, "?partNumber=%" PRIu64 "&%s", number, upload + 1);
        const struct http_request request = {.method = "PUT", .payload = &part};
        const int result = query.failed
                               ? -ENOMEM
                               : bucket_request(bucket, errand, request, name, query.bytes, &reply);
        if (result < 0)
            return result;
        buffer_printf(&list, "<Part><PartNumber>%" PRIu64 "</PartNumber><ETag>%s</ETag></Part>",
                      number, reply.etag);
    }
    buffer_add(&list, "</CompleteMultipartUpload>");
    return post(bucket, errand, name, upload, &list, &reply);
}

int put_in_parts(struct bucket *bucket, struct errand *errand, const char *name,
                 const struct payload *payload)
{
    struct http_reply reply;
    int result = post(bucket, errand, name, "?uploads=", &(struct buffer){0}, &reply);
    if (result < 0)
        return result;
    auto_buffer struct buffer upload = {0};
    buffer_add(&upload, "?uploadId=");
    add_percent_encoded(&upload, xml_text(reply.body, "UploadId"), false);
    if (upload.failed || xml_text(reply.body, "UploadId").size == 0)
        return fail(&errand->error, -EPROTO, "the server did not begin an upload in parts");
    if ((result = put_parts(bucket, errand, name, upload.bytes, payload)) < 0) {
        /* Parts are paid for until they are given up. The bucket's own rule is for when this fails.
         */
        struct errand tidying = *errand;
        tidying.is_awaited = true;
        (void)bucket_request(bucket, &tidying, (struct http_request){.method = "DELETE"}, name,
                             upload.bytes, &reply);
    }
    return result;
}
