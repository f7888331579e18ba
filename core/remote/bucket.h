/* A place that holds objects: a prefix in an S3 bucket, or a folder on an HTTP server.
 *
 * Its calls may run side by side. They retry what is worth it, and note how the place is doing:
 * after a few failures it is down, and calls fail at once until it has answered a probe. */
#pragma once

#include "base/buffer.h"
#include "base/thread.h"
#include "remote/aws.h"
#include "remote/http.h"
#include "settings/settings.h"

/* Reading and writing are judged apart, as a job may be allowed only the first. */
struct health {
    uint32_t trouble;
    int64_t next_try; /* once it is down; on clock_steady() */
    int64_t pause;
    struct ebbfs_error problem; /* the last that was logged; empty once it is well again */
};

struct bucket {
    char url[URL_LIMIT]; /* empty: there is none */
    const struct logger *log;

    pthread_mutex_t profile_lock; /* held while credentials are fetched */
    struct aws_profile profile;
    int64_t profile_due; /* to be read again; on clock_steady() */
    struct ebbfs_error profile_problem;

    pthread_mutex_t lock;
    struct health reading;
    struct health writing;
};

/* What a thread brings to a call. */
struct errand {
    struct http_client *client;
    const _Atomic bool *is_cancelled;
    int64_t timeout;
    _Atomic uint64_t *sent; /* counters of bytes */
    _Atomic uint64_t *received;
    bool is_awaited; /* by a program, which would rather have a miss than wait for retries */
    struct ebbfs_error error;
    bool is_our_fault;
    int64_t modified; /* of what was read, or 0 */
};

/* ---- bucket.c ---- */

void bucket_init(struct bucket *bucket, const char *url, const struct logger *log);
void bucket_destroy(struct bucket *bucket);

/* -ENOENT for a miss, and -EHOSTDOWN if it is not asked. */
int bucket_get(struct bucket *bucket, struct errand *errand, const char *name,
               const struct sink *sink);
int bucket_put(struct bucket *bucket, struct errand *errand, const char *name,
               const struct payload *payload);
/* Asks for an object that is not there, even if it is down. One failure is enough to take it down.
 */
int bucket_probe(struct bucket *bucket, struct errand *errand);

bool bucket_is_down(struct bucket *bucket);
/* When a probe is due, or NEVER. With `claims`, one that is due is put off for the others. */
int64_t bucket_probe_time(struct bucket *bucket, bool claims);
/* When uploads may be tried: 0 for now, and NEVER until a probe has succeeded. */
int64_t bucket_write_time(struct bucket *bucket);
void bucket_forgive_writes(struct bucket *bucket);
/* Leaves `problem` alone if all is well. */
void bucket_describe_problem(struct bucket *bucket, struct ebbfs_error *problem);

/* ---- request.c ---- */

/* With its retries. `query` starts with '?', or is empty. Any status but a 2xx is an error. */
int bucket_request(struct bucket *bucket, struct errand *errand, struct http_request request,
                   const char *name, const char *query, struct http_reply *reply);
/* Exactly as a signature needs it. */
void add_percent_encoded(struct buffer *url, struct span text, bool is_path);
/* The text of the first such XML element, or an empty span. */
struct span xml_text(const char *xml, const char *element);

static inline bool is_s3(const struct bucket *bucket)
{
    return strncmp(bucket->url, "s3:", 3) == 0;
}

/* ---- multipart.c ---- */

int put_in_parts(struct bucket *bucket, struct errand *errand, const char *name,
                 const struct payload *payload);
