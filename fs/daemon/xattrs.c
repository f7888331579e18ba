/* Requests on xattrs: controls go to controls.c, and other user.* names are extended data. */
#include <errno.h>
#include <string.h>

#include "daemon/request.h"
#include "index/xattrs.h"

/* A caller asks for the size and then for the value, and a counter may grow in between. */
enum {
    ROOM_TO_GROW = 256
};

static bool has_prefix(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0;
}

static void reply_value(fuse_req_t request, int result, struct span value, size_t room,
                        size_t slack)
{
    if (result < 0)
        reply_result(request, result);
    else if (room == 0)
        fuse_reply_xattr(request, value.size + slack);
    else if (value.size > room)
        reply_result(request, -ERANGE);
    else
        fuse_reply_buf(request, value.bytes, value.size);
}

static void reply_buffer(fuse_req_t request, int result, const struct buffer *value, size_t room,
                         size_t slack)
{
    reply_value(request, value->failed ? -ENOMEM : result, (struct span){value->bytes, value->size},
                room, slack);
}

static void on_getxattr(fuse_req_t request, fuse_ino_t node, const char *name, size_t room)
{
    if (has_prefix(name, CONTROL_PREFIX)) {
        auto_buffer struct buffer value = {0};
        const int result =
            control_get(request, node, span_of(name + strlen(CONTROL_PREFIX)), &value);
        reply_buffer(request, result, &value, room, ROOM_TO_GROW);
        return;
    }
    auto_release struct blob *xattrs = NULL;
    struct span value = {0};
    int result =
        has_prefix(name, "user.") ? engine_get_xattrs(cache_of(request), node, &xattrs) : 0;
    if (result == 0 && !xattrs_find(xattrs, span_of(name), &value))
        result = -ENODATA;
    reply_value(request, result, value, room, 0);
}

static void on_listxattr(fuse_req_t request, fuse_ino_t node, size_t room)
{
    auto_release struct blob *xattrs = NULL;
    auto_buffer struct buffer names = {0};
    const int result =
        is_probe(request) ? -ESTALE : engine_get_xattrs(cache_of(request), node, &xattrs);
    struct xattr xattr;
    for (struct span rest = blob_span(xattrs); xattrs_next(&rest, &xattr);) {
        buffer_append(&names, xattr.name.bytes, xattr.name.size);
        buffer_append(&names, "", 1);
    }
    reply_buffer(request, result, &names, room, 0);
}

/* ENOTSUP for an ACL is what makes cp and tar fall back to plain modes. */
static int change(fuse_req_t request, fuse_ino_t node, const char *name, const struct span *value,
                  int flags)
{
    if (has_prefix(name, CONTROL_PREFIX))
        return control_set(request, node, span_of(name + strlen(CONTROL_PREFIX)), value);
    if (!has_prefix(name, "user."))
        return value ? -ENOTSUP : -ENODATA;
    if (strcmp(name, "user.") == 0)
        return -EINVAL;
    const int result = engine_set_xattr(cache_of(request), node, span_of(name), value, flags);
    return unless_resent(result, value ? -EEXIST : -ENODATA);
}

static void on_setxattr(fuse_req_t request, fuse_ino_t node, const char *name, const char *bytes,
                        size_t size, int flags)
{
    reply_result(request, change(request, node, name, &(struct span){bytes, size}, flags));
}

static void on_removexattr(fuse_req_t request, fuse_ino_t node, const char *name)
{
    reply_result(request, change(request, node, name, NULL, 0));
}

void add_xattr_handlers(struct fuse_lowlevel_ops *handlers)
{
    handlers->getxattr = on_getxattr;
    handlers->listxattr = on_listxattr;
    handlers->setxattr = on_setxattr;
    handlers->removexattr = on_removexattr;
}
