/* One request to a bucket: its address, its credentials, its retries, and what the answer means. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/hash.h"
#include "remote/bucket.h"

/* The AWS files may be rewritten at any time, as when a job's credentials are renewed. */
#define PROFILE_LASTS (300 * SECOND)
#define FIRST_BACKOFF (100 * MILLISECOND)
#define LONGEST_BACKOFF (5 * SECOND)
/* A server may write a large object out before it answers. */
#define SLOWEST_STORING (8 * MIB)

struct span xml_text(const char *xml, const char *element)
{
    char tag[32];
    snprintf(tag, sizeof tag, "<%s>", element);
    const char *start = strstr(xml, tag);
    return start ? (struct span){start + strlen(tag), strcspn(start + strlen(tag), "<")}
                 : span_of("");
}

/* A credential_process may itself look a name up in the mount, so no lookup waits long for one. */
static bool lock_profile(struct bucket *bucket, const struct errand *errand)
{
    const int64_t end =
        errand->is_awaited ? time_after(clock_steady(), (uint64_t)errand->timeout) : NEVER;
    while (pthread_mutex_trylock(&bucket->profile_lock) != 0) {
        if (clock_steady() >= end)
            return false;
        nanosleep(&(struct timespec){.tv_nsec = 100 * MICROSECOND}, NULL);
    }
    return true;
}

static int get_profile(struct bucket *bucket, struct errand *errand, struct aws_profile *profile)
{
    if (!lock_profile(bucket, errand))
        return fail(&errand->error, -ETIMEDOUT, "credential_process is slow; see shared_timeout");
    if (clock_steady() >= bucket->profile_due) {
        bucket->profile_problem.message[0] = '\0';
        const int result = aws_profile_load(&bucket->profile, &bucket->profile_problem);
        const int64_t left = result < 0 ? 0 : max_i64(bucket->profile.expires, 0) - clock_now();
        bucket->profile_due = clock_steady() + max_i64(min_i64(left / 2, PROFILE_LASTS), SECOND);
    }
    *profile = bucket->profile;
    errand->error = bucket->profile_problem;
    pthread_mutex_unlock(&bucket->profile_lock);
    return errand->error.message[0] ? -EACCES : 0;
}

/* Returns whether they are others than those that were just refused. */
static bool renew_profile(struct bucket *bucket, const struct errand *errand,
                          const struct aws_profile *refused)
{
    if (!lock_profile(bucket, errand))
        return false;
    const size_t size = offsetof(struct aws_profile, expires);
    if (memcmp(&bucket->profile, refused, size) == 0)
        (void)aws_profile_load(&bucket->profile, &bucket->profile_problem);
    const bool are_others = memcmp(&bucket->profile, refused, size) != 0;
    pthread_mutex_unlock(&bucket->profile_lock);
    return are_others;
}

void add_percent_encoded(struct buffer *url, struct span text, bool is_path)
{
    static const char plain[] =
        "/abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~";
    for (size_t i = 0; i < text.size; i++)
        buffer_printf(url, strchr(plain + !is_path, text.bytes[i]) ? "%c" : "%%%02X",
                      (uint8_t)text.bytes[i]);
}

static int add_s3_address(const struct bucket *bucket, const struct aws_profile *profile,
                          struct buffer *url, struct ebbfs_error *error)
{
    const char *name = bucket->url + strlen("s3://");
    const int length = (int)strcspn(name, "/");
    char endpoint[URL_LIMIT];
    snprintf(endpoint, sizeof endpoint, "https://s3.%s.amazonaws.com%s", profile->region,
             strncmp(profile->region, "cn-", 3) == 0 ? ".cn" : "");
    if (profile->region[strspn(profile->region,
                               "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_")])
        return fail(error, -EINVAL, "'%s' is not a region",
                    text_show(span_of(profile->region)).text);
    if (profile->endpoint[0] &&
        (url_parse("AWS_ENDPOINT_URL", span_of(profile->endpoint), endpoint, error) < 0 ||
         endpoint[0] != 'h'))
        return fail(error, -EINVAL,
                    "AWS_ENDPOINT_URL must be an http:// or https:// URL, with no password");
    /* Amazon's certificate does not cover a bucket's name that has dots. */
    const bool is_virtual = strcmp(profile->addressing, "virtual") == 0 ||
                            (!profile->endpoint[0] && strcmp(profile->addressing, "path") != 0 &&
                             !memchr(name, '.', (size_t)length));
    const char *host = strstr(endpoint, "//") + 2;
    if (is_virtual)
        buffer_printf(url, "%.*s%.*s.%s", (int)(host - endpoint), endpoint, length, name, host);
    else
        buffer_printf(url, "%s/%.*s", endpoint, length, name);
    add_percent_encoded(url, span_of(name + length), true);
    return 0;
}

static int explain_s3_refusal(const struct http_reply *reply, struct ebbfs_error *error)
{
    static const struct {
        const char *code;
        int result;
        const char *meaning;
    } refusals[] = {
        {"SignatureDoesNotMatch", -EACCES, "the secret is wrong; check AWS_SECRET_ACCESS_KEY"},
        {"InvalidAccessKeyId", -EACCES, "the access key is unknown; check AWS_ACCESS_KEY_ID"},
        {"ExpiredToken", -EACCES, "the credentials have expired"},
        {"InvalidToken", -EACCES, "the session token is not valid; check AWS_SESSION_TOKEN"},
        {"NoSuchBucket", -ENXIO, "the bucket does not exist"},
        {"RequestTimeTooSkewed", -ETIME,
         "this machine's clock is too far from the server's; set it"},
        {"RequestTimeout", -EAGAIN, "the server gave up waiting for the upload"},
        {"InternalError", -EAGAIN, "the server has an internal error"},
        {"EntityTooLarge", -EFBIG, "the server refuses so large a value; lower shared_size_limit"},
    };
    const struct span code = xml_text(reply->body, "Code");
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        if (code.size == strlen(refusals[i].code) &&
            memcmp(code.bytes, refusals[i].code, code.size) == 0)
            return fail(error, refusals[i].result, "%s", refusals[i].meaning);
    }
    const struct span region =
        reply->region[0] ? span_of(reply->region) : xml_text(reply->body, "Region");
    if (region.size > 0 && (reply->status / 100 == 3 || reply->status == 400))
        return fail(error, -EREMOTE, "the bucket is in the region %s; set AWS_REGION",
                    text_show(region).text);
    return 0;
}

/* The body is never shown, as S3 repeats the request there, with its token. */
static int judge_reply(const struct bucket *bucket, bool is_get, const struct http_reply *reply,
                       struct ebbfs_error *error)
{
    const int64_t status = reply->status;
    const int refusal = is_s3(bucket) ? explain_s3_refusal(reply, error) : 0;
    /* S3 can also fail after it has sent a 200, as it completes an upload. */
    if (refusal < 0 || (status / 100 == 2 && !strstr(reply->body, "<Error>")))
        return refusal;
    /* S3 tells a caller who may not list only that access is denied. */
    if (is_get && (status == 404 || status == 410 || (status == 403 && is_s3(bucket))))
        return -ENOENT;
    if (status == 401 || status == 403) {
        return fail(error, -EACCES, "the server refuses %s (HTTP %" PRId64 "); check %s%s",
                    is_get ? "access" : "uploads", status,
                    is_s3(bucket) ? "the credentials and their policy"
                                  : "~/.netrc or EBBFS_SHARED_TOKEN",
                    is_get ? "" : ", or set shared_mode=read");
    }
    if (status == 413)
        return fail(error, -EFBIG, "the server refuses so large a value; lower shared_size_limit");
    if (status / 100 == 3)
        return fail(error, -EREMOTE,
                    "the server redirects (HTTP %" PRId64
                    "); give the address that it redirects to",
                    status);
    if (status == 429 || status == 503)
        return fail(error, -EAGAIN, "the server is throttling, or unavailable (HTTP %" PRId64 ")",
                    status);
    const bool may_pass =
        status == 408 || status / 100 == 2 || (status / 100 == 5 && status != 501 && status != 507);
    const struct span code = xml_text(reply->body, "Code");
    return fail(error, may_pass ? -EAGAIN : -EPROTO,
                "the server answers %s with HTTP %" PRId64 "%s%s", is_get ? "a GET" : "an upload",
                status, code.size ? " " : "", text_show(code).text);
}

static const char *authority_file(const struct aws_profile *profile)
{
    const char *const files[] = {profile->ca_file, getenv("CURL_CA_BUNDLE"),
                                 getenv("SSL_CERT_FILE")};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (files[i] && files[i][0])
            return files[i];
    }
    return NULL;
}

/* A line end in it would start another header. */
static const char *secret_header(struct buffer *header, const char *start, const char *secret)
{
    if (!secret || !secret[0])
        return NULL;
    buffer_printf(header, "%s%.*s", start, (int)strcspn(secret, "\r\n"), secret);
    return buffer_text(header);
}

static int attempt(struct bucket *bucket, struct errand *errand, const struct aws_profile *profile,
                   struct http_request request, struct http_reply *reply)
{
    auto_buffer struct buffer url = {0};
    auto_buffer struct buffer secret = {0};
    char signing[128];
    if (is_s3(bucket)) {
        const int result = add_s3_address(bucket, profile, &url, &errand->error);
        if (result < 0)
            return result;
        snprintf(signing, sizeof signing, "aws:amz:%s:s3", profile->region);
        request.signing = signing;
        request.user = profile->key[0] ? profile->key : NULL;
        request.password = profile->secret;
        /* Objects carry their own checksums, and libcurl 7.88 signs rightly only with this. */
        request.headers[0] = "x-amz-content-sha256: UNSIGNED-PAYLOAD";
        request.headers[1] = secret_header(&secret, "x-amz-security-token: ", profile->token);
    } else {
        buffer_add(&url, bucket->url);
        request.headers[0] = "Expect:";
        request.headers[1] =
            secret_header(&secret, "Authorization: Bearer ", getenv("EBBFS_SHARED_TOKEN"));
    }
    buffer_printf(&url, "/%s", request.url);
    if (url.failed || secret.failed)
        return fail(&errand->error, -ENOMEM, "out of memory");
    request.url = url.bytes;
    request.ca_file = authority_file(profile);
    const int result = http_perform(errand->client, &request, reply, &errand->error);
    errand->is_our_fault = reply->is_our_fault;
    *errand->sent += reply->sent;
    *errand->received += reply->received;
    return result < 0
               ? result
               : judge_reply(bucket, strcmp(request.method, "GET") == 0, reply, &errand->error);
}

/* With jitter, so that a fleet does not come back all at once. Returns false not to try again. */
static bool back_off_before(const struct errand *errand, int tries, int64_t asked_for)
{
    const uint64_t most = (uint64_t)FIRST_BACKOFF << (tries - 1);
    const int64_t wait = max_i64(asked_for, (int64_t)(most / 2 + hash_random_seed() % (most / 2)));
    if (tries >= (errand->is_awaited ? 2 : 5) ||
        wait > (errand->is_awaited ? FIRST_BACKOFF : LONGEST_BACKOFF))
        return false;
    for (const int64_t end = clock_steady() + wait; clock_steady() < end && !*errand->is_cancelled;)
        nanosleep(&(struct timespec){.tv_nsec = 10 * MILLISECOND}, NULL);
    return !*errand->is_cancelled;
}

int bucket_request(struct bucket *bucket, struct errand *errand, struct http_request request,
                   const char *name, const char *query, struct http_reply *reply)
{
    auto_buffer struct buffer target = {0};
    buffer_printf(&target, "%s%s", name, query);
    request.url = buffer_text(&target);
    request.is_cancelled = errand->is_cancelled;
    request.timeout = errand->timeout;
    request.patience +=
        request.payload ? (int64_t)(request.payload->size / (SLOWEST_STORING / 1000)) * MILLISECOND
                        : 0;
    *reply = (struct http_reply){0};
    errand->is_our_fault = false;
    struct aws_profile profile = {0};
    for (int tries = 1;; tries++) {
        int result = is_s3(bucket) ? get_profile(bucket, errand, &profile) : 0;
        if (result < 0 || target.failed)
            return result < 0 ? result : fail(&errand->error, -ENOMEM, "out of memory");
        result = attempt(bucket, errand, &profile, request, reply);
        /* The sink cannot take back what it was given. */
        if (errand->is_our_fault || reply->received > 0)
            return result;
        if (result == -EACCES && tries == 1 && is_s3(bucket) &&
            renew_profile(bucket, errand, &profile))
            continue;
        if ((result != -EAGAIN && result != -ECONNRESET) ||
            !back_off_before(errand, tries, reply->retry_after))
            return result;
    }
}
