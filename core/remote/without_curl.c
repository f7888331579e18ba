/* In place of http.c and compression.c, in a build without libcurl. Loading fails, so nothing else
 * here is ever called. */
#include <errno.h>

#include "remote/compression.h"
#include "remote/http.h"

int http_load(struct ebbfs_error *error)
{
    return fail(error, -ENOTSUP, "this ebbfs was built without libcurl, and has no shared tier");
}

int compression_load(struct ebbfs_error *error)
{
    return http_load(error);
}

struct http_client *http_client_new(void)
{
    return NULL;
}

void http_client_free(struct http_client *client)
{
    (void)client;
}

int http_perform(struct http_client *client, const struct http_request *request,
                 struct http_reply *reply, struct ebbfs_error *error)
{
    (void)client, (void)request, (void)reply;
    return http_load(error);
}

size_t compress_piece(struct compressor **compressor, struct span plain, void *out, size_t room)
{
    (void)compressor, (void)plain, (void)out, (void)room;
    return 0;
}

void compressor_free(struct compressor *compressor)
{
    (void)compressor;
}

int expand_piece(struct expander **expander, struct span packed, void *out, size_t size)
{
    (void)expander, (void)packed, (void)out, (void)size;
    return -ENOTSUP;
}

void expander_free(struct expander *expander)
{
    (void)expander;
}
