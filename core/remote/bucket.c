#include "remote/bucket.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/hash.h"

/* Three failures take it down, or two time-outs, unless there are many successes between them. So a
 * hung server costs a build little, and one that hangs now and then is not trusted either. */
enum {
    FAILURE_WEIGHT = 20,
    DOWN = 3 * FAILURE_WEIGHT
};
#define FIRST_PAUSE (2 * SECOND)
#define LONGEST_PAUSE (60 * SECOND)
#define LARGEST_SINGLE_PUT (64 * MIB)

void bucket_init(struct bucket *bucket, const char *url, const struct logger *log)
{
    *bucket = (struct bucket){.log = log};
    snprintf(bucket->url, sizeof bucket->url, "%s", url);
    pthread_mutex_init(&bucket->profile_lock, NULL);
    pthread_mutex_init(&bucket->lock, NULL);
}

void bucket_destroy(struct bucket *bucket)
{
    explicit_bzero(&bucket->profile, sizeof bucket->profile);
    pthread_mutex_destroy(&bucket->profile_lock);
    pthread_mutex_destroy(&bucket->lock);
}

/* Returns whether this problem is news. */
static bool note_failure(struct health *health, uint32_t weight, const struct ebbfs_error *error)
{
    const int64_t now = clock_steady();
    const bool was_down = health->trouble >= DOWN;
    health->trouble = (uint32_t)min_u64(health->trouble + weight, DOWN);
    if (health->trouble >= DOWN && (!was_down || weight == DOWN || now >= health->next_try)) {
        health->pause = min_i64(max_i64(2 * health->pause, FIRST_PAUSE), LONGEST_PAUSE);
        health->next_try = now + health->pause;
    }
    const bool is_news = strcmp(health->problem.message, error->message) != 0;
    health->problem = *error;
    return is_news;
}

static int judge(struct bucket *bucket, struct health *health, struct errand *errand, int result,
                 uint32_t weight)
{
    if (errand->is_our_fault)
        return result;
    const bool is_failure = result < 0 && result != -ENOENT;
    if (is_failure) {
        const struct ebbfs_error reason = errand->error;
        explain(&errand->error, "the shared tier %s: %s", bucket->url, reason.message);
    }
    pthread_mutex_lock(&bucket->lock);
    const bool is_news = is_failure && note_failure(health, weight, &errand->error);
    if (!is_failure) {
        /* Having just been down, it gets only one more chance. */
        health->trouble =
            health->trouble >= DOWN ? DOWN - FAILURE_WEIGHT : (uint32_t)excess(health->trouble, 1);
        health->pause = health->trouble == 0 ? 0 : health->pause;
        health->problem.message[0] = '\0';
    }
    pthread_mutex_unlock(&bucket->lock);
    if (is_news)
        log_message(bucket->log, EBBFS_LOG_WARNING, "%s", errand->error.message);
    return result;
}

bool bucket_is_down(struct bucket *bucket)
{
    HOLD_MUTEX(&bucket->lock);
    return bucket->reading.trouble >= DOWN;
}

int64_t bucket_probe_time(struct bucket *bucket, bool claims)
{
    HOLD_MUTEX(&bucket->lock);
    const int64_t time = bucket->reading.trouble >= DOWN ? bucket->reading.next_try : NEVER;
    if (claims && time <= clock_steady())
        bucket->reading.next_try = clock_steady() + LONGEST_PAUSE;
    return time;
}

int64_t bucket_write_time(struct bucket *bucket)
{
    HOLD_MUTEX(&bucket->lock);
    if (bucket->reading.trouble >= DOWN)
        return NEVER;
    return bucket->writing.trouble >= DOWN ? bucket->writing.next_try : 0;
}

void bucket_forgive_writes(struct bucket *bucket)
{
    HOLD_MUTEX(&bucket->lock);
    bucket->writing.trouble = 0;
}

void bucket_describe_problem(struct bucket *bucket, struct ebbfs_error *problem)
{
    HOLD_MUTEX(&bucket->lock);
    if (bucket->writing.problem.message[0])
        *problem = bucket->writing.problem;
    if (bucket->reading.problem.message[0])
        *problem = bucket->reading.problem;
}

static int get(struct bucket *bucket, struct errand *errand, const char *name,
               const struct sink *sink)
{
    struct http_reply reply;
    const struct http_request request = {.method = "GET", .sink = sink};
    const int result = bucket_request(bucket, errand, request, name, "", &reply);
    errand->modified = reply.modified;
    return result;
}

int bucket_get(struct bucket *bucket, struct errand *errand, const char *name,
               const struct sink *sink)
{
    errand->is_our_fault = false;
    if (bucket_is_down(bucket)) {
        bucket_describe_problem(bucket, &errand->error);
        return -EHOSTDOWN;
    }
    const int result = get(bucket, errand, name, sink);
    if (result == -EBADMSG) { /* the sink says so, but the bytes are the server's */
        errand->is_our_fault = false;
        explain(&errand->error, "it serves damaged objects");
    }
    return judge(bucket, &bucket->reading, errand, result,
                 result == -ETIMEDOUT ? DOWN * 2 / 3 : FAILURE_WEIGHT);
}

/* A new name each time, since a fleet that asked for one name would be throttled on it. */
int bucket_probe(struct bucket *bucket, struct errand *errand)
{
    char name[65];
    snprintf(name, sizeof name, "%016" PRIx64 "%048d", hash_random_seed(), 0);
    int result = get(bucket, errand, name, NULL);
    if (result == 0)
        result = fail(&errand->error, -EPROTO,
                      "the server has a page for a name that cannot exist; is it a login page?");
    result = judge(bucket, &bucket->reading, errand, result, DOWN);
    return result == -ENOENT ? 0 : result;
}

int bucket_put(struct bucket *bucket, struct errand *errand, const char *name,
               const struct payload *payload)
{
    struct http_reply reply;
    const struct http_request request = {.method = "PUT", .payload = payload};
    const int result = is_s3(bucket) && payload->size > LARGEST_SINGLE_PUT
                           ? put_in_parts(bucket, errand, name, payload)
                           : bucket_request(bucket, errand, request, name, "", &reply);
    /* That one value is too large says nothing of the others. */
    return judge(bucket, &bucket->writing, errand, result, result == -EFBIG ? 0 : FAILURE_WEIGHT);
}
