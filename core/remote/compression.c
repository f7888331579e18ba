#include "remote/compression.h"

#include <errno.h>
#include <zstd.h>

#include "remote/dynamic.h"

#define FUNCTIONS(X)                                                                               \
    X(ZSTD_createCCtx)                                                                             \
    X(ZSTD_compressCCtx)                                                                           \
    X(ZSTD_freeCCtx) X(ZSTD_createDCtx) X(ZSTD_decompressDCtx) X(ZSTD_freeDCtx) X(ZSTD_isError)

/* Uploads share the processors with the build that makes them. */
enum {
    LEVEL = 1
};

static struct {
    FUNCTIONS(DYNAMIC_MEMBER)
} zstd;

int compression_load(struct ebbfs_error *error)
{
    static const char *const names[] = {FUNCTIONS(DYNAMIC_NAME) NULL};
    return dynamic_load("libzstd.so.1", names, &zstd, error);
}

size_t compress_piece(struct compressor **compressor, struct span plain, void *out, size_t room)
{
    if (!*compressor && !(*compressor = (struct compressor *)zstd.ZSTD_createCCtx()))
        return 0;
    const size_t size =
        zstd.ZSTD_compressCCtx((ZSTD_CCtx *)*compressor, out, room, plain.bytes, plain.size, LEVEL);
    return zstd.ZSTD_isError(size) ? 0 : size;
}

void compressor_free(struct compressor *compressor)
{
    if (compressor)
        zstd.ZSTD_freeCCtx((ZSTD_CCtx *)compressor);
}

int expand_piece(struct expander **expander, struct span packed, void *out, size_t size)
{
    if (!*expander && !(*expander = (struct expander *)zstd.ZSTD_createDCtx()))
        return -ENOMEM;
    const size_t made =
        zstd.ZSTD_decompressDCtx((ZSTD_DCtx *)*expander, out, size, packed.bytes, packed.size);
    return made == size ? 0 : -EBADMSG;
}

void expander_free(struct expander *expander)
{
    if (expander)
        zstd.ZSTD_freeDCtx((ZSTD_DCtx *)expander);
}
