/* One HTTP request, on libcurl. It verifies TLS, and follows no redirect. */
#pragma once

#include <stdatomic.h>

#include "base/report.h"

/* Keeps connections open. For one thread at a time. */
struct http_client;

/* Bytes to send. `read` returns how many it gave, or a negative errno. */
struct payload {
    int64_t (*read)(void *context, uint64_t offset, void *out, size_t room);
    void *context;
    uint64_t offset;
    uint64_t size;
};

/* Takes the body of a 200. An error from it ends the request. */
struct sink {
    int (*write)(void *context, struct span bytes);
    void *context;
};

/* Any pointer but the first three may be NULL. */
struct http_request {
    const char *method;
    const char *url;
    const _Atomic bool *is_cancelled;
    const char *headers[4];
    const char *signing; /* as for CURLOPT_AWS_SIGV4; with NULL, ~/.netrc is read */
    const char *user;
    const char *password;
    const char *ca_file;
    const struct payload *payload;
    const struct sink *sink;
    int64_t timeout;  /* for the connection, and for more bytes */
    int64_t patience; /* on top of that, once the payload is sent */
};

struct http_reply {
    int64_t status;
    int64_t modified; /* 0 if it does not say */
    int64_t retry_after;
    uint64_t sent;
    uint64_t received;
    bool is_our_fault; /* the payload or the sink failed */
    char etag[128];
    char region[64];
    char body[2048]; /* the start of it, unless it went to the sink */
};

int http_load(struct ebbfs_error *error);
/* NULL without memory. */
struct http_client *http_client_new(void);
void http_client_free(struct http_client *client);

/* Returns 0 for a reply of any status. -ETIMEDOUT also if it crawls, -ECONNREFUSED if there was no
 * connection, -EKEYREJECTED for TLS, and -ECONNRESET if it broke off. */
int http_perform(struct http_client *client, const struct http_request *request,
                 struct http_reply *reply, struct ebbfs_error *error);
