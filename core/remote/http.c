#include "remote/http.h"

#define CURL_DISABLE_TYPECHECK /* its macros would hide the functions' names */
#include <curl/curl.h>
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/numbers.h"
#include "base/thread.h"
#include "remote/dynamic.h"

#undef curl_easy_setopt
#undef curl_easy_getinfo

// clang-format off
#define FUNCTIONS(X) \
    X(curl_global_init) X(curl_slist_append) X(curl_slist_free_all) \
    X(curl_easy_init) X(curl_easy_reset) X(curl_easy_setopt) X(curl_easy_getinfo) \
    X(curl_easy_strerror) X(curl_easy_cleanup) \
    X(curl_multi_init) X(curl_multi_add_handle) X(curl_multi_perform) X(curl_multi_poll) \
    X(curl_multi_info_read) X(curl_multi_remove_handle) X(curl_multi_cleanup)
// clang-format on

/* A server that sends a byte now and then never times out, so there is a least speed too. */
#define LEAST_BYTES_A_SECOND (32 * KIB)

static struct {
    FUNCTIONS(DYNAMIC_MEMBER)
} curl;

/* The multi interface is used for one request, because only it lets time-outs be exact. */
struct http_client {
    CURLM *multi;
    CURL *easy;
};

struct exchange {
    CURL *easy;
    const struct http_request *request;
    struct http_reply *reply;
    uint64_t position; /* in the payload */
    size_t body_size;
    int64_t last_progress;
    curl_off_t uploaded; /* by then */
    int64_t own_time;    /* spent in the sink, which is not the server's fault */
    int fault;
    char message[CURL_ERROR_SIZE];
};

static void initialize(void)
{
    curl.curl_global_init(CURL_GLOBAL_DEFAULT);
}

int http_load(struct ebbfs_error *error)
{
    static const char *const names[] = {FUNCTIONS(DYNAMIC_NAME) NULL};
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const int result = dynamic_load("libcurl.so.4", names, &curl, error);
    if (result == 0)
        pthread_once(&once, initialize);
    return result;
}

struct http_client *http_client_new(void)
{
    struct http_client *client = malloc(sizeof *client);
    if (!client)
        return NULL;
    *client = (struct http_client){curl.curl_multi_init(), curl.curl_easy_init()};
    if (!client->multi || !client->easy)
        http_client_free(take(client));
    return client;
}

void http_client_free(struct http_client *client)
{
    if (!client)
        return;
    curl.curl_easy_cleanup(client->easy);
    curl.curl_multi_cleanup(client->multi);
    free(client);
}

static size_t on_body(char *bytes, size_t one, size_t size, void *context)
{
    (void)one;
    struct exchange *exchange = context;
    struct http_reply *reply = exchange->reply;
    const struct sink *sink = exchange->request->sink;
    const int64_t start = clock_steady();
    long status = 0;
    curl.curl_easy_getinfo(exchange->easy, CURLINFO_RESPONSE_CODE, &status);
    if (sink && status == 200) {
        reply->received += size;
        exchange->fault = sink->write(sink->context, (struct span){bytes, size});
    } else {
        const size_t kept = min_u64(size, excess(sizeof reply->body - 1, exchange->body_size));
        memcpy(reply->body + min_u64(exchange->body_size, sizeof reply->body), bytes, kept);
        if ((exchange->body_size += size) > MIB)
            return 0;
    }
    exchange->last_progress = clock_steady();
    exchange->own_time += exchange->last_progress - start;
    return exchange->fault < 0 ? 0 : size;
}

static size_t on_header(char *bytes, size_t one, size_t size, void *context)
{
    (void)one;
    struct exchange *exchange = context;
    struct http_reply *reply = exchange->reply;
    bool has_value;
    struct span value = {bytes, size};
    const struct span name = span_split(&value, ':', &has_value);
    value = span_trim(value);
    if (span_spells(name, "etag"))
        snprintf(reply->etag, sizeof reply->etag, "%.*s", (int)value.size, value.bytes);
    if (span_spells(name, "x_amz_bucket_region"))
        snprintf(reply->region, sizeof reply->region, "%.*s", (int)value.size, value.bytes);
    exchange->last_progress = clock_steady();
    return size;
}

static size_t on_read(char *out, size_t one, size_t room, void *context)
{
    (void)one;
    struct exchange *exchange = context;
    const struct payload *payload = exchange->request->payload;
    size_t given = 0;
    while (given < room && exchange->position < payload->size) {
        const int64_t count =
            payload->read(payload->context, payload->offset + exchange->position, out + given,
                          min_u64(room - given, payload->size - exchange->position));
        if (count < 0) {
            exchange->fault = (int)count;
            return CURL_READFUNC_ABORT;
        }
        given += (size_t)count;
        exchange->position += (uint64_t)count;
    }
    exchange->reply->sent += given;
    exchange->last_progress = clock_steady();
    return given;
}

/* libcurl starts again by itself if a connection that it had kept proves to be closed. */
static int on_seek(void *context, curl_off_t offset, int origin)
{
    ((struct exchange *)context)->position = (uint64_t)offset;
    return origin == SEEK_SET ? CURL_SEEKFUNC_OK : CURL_SEEKFUNC_CANTSEEK;
}

static curl_socket_t on_socket(void *context, curlsocktype purpose, struct curl_sockaddr *address)
{
    (void)context, (void)purpose;
    const int fd = socket(address->family, address->socktype | SOCK_CLOEXEC, address->protocol);
    /* Otherwise megabytes could wait in the socket, and a slow upload would seem to stand still. */
    if (fd >= 0)
        setsockopt(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &(int){64 * 1024}, sizeof(int));
    return fd;
}

/* A proxy named in the environment could not reach these. */
static bool is_loopback(const char *url)
{
    const char *host = strstr(url, "//") + 2;
    struct span name = {host, strcspn(host, ":/")};
    const bool is_numeric = strspn(host, "0123456789.") == name.size;
    return strncmp(host, "[::1]", 5) == 0 || (is_numeric && strncmp(host, "127.", 4) == 0) ||
           span_spells(span_split_last(&name, '.'), "localhost");
}

#define SET(option, value) curl.curl_easy_setopt(exchange->easy, CURLOPT_##option, value)

static void set_options(struct exchange *exchange, struct curl_slist *headers)
{
    const struct http_request *request = exchange->request;
    SET(URL, request->url);
    SET(CUSTOMREQUEST, request->method);
    SET(HTTPHEADER, headers);
    SET(USERAGENT, "ebbfs/" EBBFS_PROJECT_VERSION);
    SET(ERRORBUFFER, exchange->message);
    SET(NOSIGNAL, 1L);
    SET(FILETIME, 1L);
    SET(BUFFERSIZE, 256 * 1024L);
    SET(OPENSOCKETFUNCTION, on_socket);
    SET(HEADERFUNCTION, on_header);
    SET(HEADERDATA, exchange);
    SET(WRITEFUNCTION, on_body);
    SET(WRITEDATA, exchange);
#if LIBCURL_VERSION_NUM >= 0x075700
    SET(QUICK_EXIT, 1L); /* or a time-out would still wait for the name server */
#endif
    if (is_loopback(request->url))
        SET(PROXY, "");
    if (request->ca_file)
        SET(CAINFO, request->ca_file);
    if (!request->signing) {
        SET(NETRC, (long)CURL_NETRC_OPTIONAL);
    } else if (request->user) {
        SET(AWS_SIGV4, request->signing);
        SET(USERNAME, request->user);
        SET(PASSWORD, request->password);
    }
    if (request->payload) {
        SET(UPLOAD, 1L);
        SET(INFILESIZE_LARGE, (curl_off_t)request->payload->size);
        SET(UPLOAD_BUFFERSIZE, (long)min_u64(max_u64(request->payload->size, 16 * KIB), 512 * KIB));
        SET(EXPECT_100_TIMEOUT_MS, 1L); /* waiting for leave would cost a round trip */
        SET(READFUNCTION, on_read);
        SET(READDATA, exchange);
        SET(SEEKFUNCTION, on_seek);
        SET(SEEKDATA, exchange);
    }
}

static int64_t deadline_of(const struct exchange *exchange, int64_t start)
{
    const struct http_request *request = exchange->request;
    const bool is_sent = request->payload && exchange->position == request->payload->size;
    const uint64_t wait =
        (uint64_t)time_after(request->timeout, is_sent ? (uint64_t)request->patience : 0);
    const uint64_t moved = exchange->reply->sent + exchange->reply->received;
    const int64_t earned = exchange->own_time + (int64_t)(moved / LEAST_BYTES_A_SECOND) * SECOND;
    return time_after(
        min_i64(exchange->last_progress, start + earned + min_i64(request->timeout, NEVER / 4) / 4),
        wait);
}

static int run(CURLM *multi, struct exchange *exchange, CURLcode *code)
{
    const int64_t start = exchange->last_progress = clock_steady();
    for (int running = 1;;) {
        if (curl.curl_multi_perform(multi, &running) != CURLM_OK)
            return -ENOMEM;
        const CURLMsg *done = running ? NULL : curl.curl_multi_info_read(multi, &(int){0});
        if (!running) {
            *code = done ? done->data.result : CURLE_FAILED_INIT;
            return 0;
        }
        const curl_off_t before = exchange->uploaded;
        curl.curl_easy_getinfo(exchange->easy, CURLINFO_SIZE_UPLOAD_T, &exchange->uploaded);
        if (exchange->uploaded != before)
            exchange->last_progress = clock_steady();
        const int64_t left = deadline_of(exchange, start) - clock_steady();
        if (left <= 0 || *exchange->request->is_cancelled)
            return left <= 0 ? -ETIMEDOUT : -ECANCELED;
        curl.curl_multi_poll(multi, NULL, 0, (int)min_i64(left / MILLISECOND + 1, 50), NULL);
    }
}

static int explain_code(const struct exchange *exchange, CURLcode code, struct ebbfs_error *error)
{
    const struct shown said = text_show(
        span_of(exchange->message[0] ? exchange->message : curl.curl_easy_strerror(code)));
    if (code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE) {
        return fail(error, -EKEYREJECTED,
                    "its certificate cannot be trusted: %s. SSL_CERT_FILE can name the authority",
                    said.text);
    }
    if (code == CURLE_COULDNT_CONNECT) /* its own message has a time, and so is new each time */
        return fail(error, -ECONNREFUSED, "cannot connect to the server");
    if (code == CURLE_COULDNT_RESOLVE_PROXY) /* its own message may quote a password */
        return fail(error, -ECONNREFUSED,
                    "the proxy that the environment names is malformed or unknown");
    if (code == CURLE_COULDNT_RESOLVE_HOST || code == CURLE_SSL_CONNECT_ERROR)
        return fail(error, -ECONNREFUSED, "cannot connect to the server: %s", said.text);
    return fail(error, -ECONNRESET, "the exchange broke off: %s", curl.curl_easy_strerror(code));
}

static void read_facts(CURL *easy, struct http_reply *reply)
{
    long status = 0;
    curl_off_t modified = 0;
    curl_off_t retry_after = 0;
    curl.curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &status);
    curl.curl_easy_getinfo(easy, CURLINFO_FILETIME_T, &modified);
    curl.curl_easy_getinfo(easy, CURLINFO_RETRY_AFTER, &retry_after);
    reply->status = status;
    reply->modified = time_from_timespec((struct timespec){.tv_sec = max_i64(modified, 0)});
    reply->retry_after = time_from_timespec((struct timespec){.tv_sec = retry_after});
}

int http_perform(struct http_client *client, const struct http_request *request,
                 struct http_reply *reply, struct ebbfs_error *error)
{
    *reply = (struct http_reply){0};
    struct exchange exchange = {.easy = client->easy, .request = request, .reply = reply};
    struct curl_slist *headers = NULL;
    int result = 0;
    for (size_t i = 0; i < COUNT_OF(request->headers) && request->headers[i]; i++) {
        struct curl_slist *longer = curl.curl_slist_append(headers, request->headers[i]);
        result = longer ? result : -ENOMEM;
        headers = longer ? longer : headers;
    }
    set_options(&exchange, headers);
    CURLcode code = CURLE_OK;
    if (result == 0)
        result = curl.curl_multi_add_handle(client->multi, client->easy) == CURLM_OK
                     ? run(client->multi, &exchange, &code)
                     : -ENOMEM;
    read_facts(client->easy, reply);
    curl.curl_multi_remove_handle(client->multi, client->easy);
    curl.curl_easy_reset(client->easy); /* it points into this frame */
    curl.curl_slist_free_all(headers);

    reply->is_our_fault = exchange.fault < 0 || result == -ENOMEM || result == -ECANCELED;
    result = exchange.fault < 0 ? exchange.fault : result;
    if (result == -ETIMEDOUT && !reply->is_our_fault)
        return fail(error, result, "the server is silent or too slow; see shared_timeout");
    if (result < 0)
        return fail(error, result, "%s", strerror(-result));
    /* A server that refuses an upload may hang up in the middle of it. */
    return code == CURLE_OK || reply->status >= 400 ? 0 : explain_code(&exchange, code, error);
}
