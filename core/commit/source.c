#include "commit/source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

void source_init(struct source *source, const struct node *value)
{
    const struct file_ref *file = file_of(value);
    source->key = (struct data_key){value->id, value->written};
    source->size = value->size;
    source->unsaved_sums = file ? blob_retain(file->unsaved_sums) : NULL;
    source->file_name[0] = '\0';
    if (file)
        memcpy(source->file_name, file->name, strlen(file->name) + 1);
}

void source_free(struct source *source)
{
    blob_release(source->unsaved_sums);
}

int source_read_inline(const struct cache *cache, const struct source *source, struct blob **bytes)
{
    if (source->size == 0)
        return (*bytes = blob_new(0)) ? 0 : -ENOMEM;
    const int result = manifest_get_data(cache->manifest, source->key, bytes);
    if (result < 0 || (*bytes)->size == source->size)
        return result;
    blob_replace(bytes, NULL);
    return -EBADMSG;
}

int source_open_file(const struct cache *cache, const struct source *source,
                     struct value_file *file)
{
    auto_release struct blob *sums = blob_retain(source->unsaved_sums);
    const int result = sums ? 0 : manifest_get_data(cache->manifest, source->key, &sums);
    if (result < 0)
        return result;
    return value_file_open(file, cache->store.files_fd, source->file_name, source->size, sums);
}

int source_verify(const struct cache *cache, const struct source *source, bool from_disk)
{
    if (!source->file_name[0]) {
        auto_release struct blob *bytes = NULL;
        return source_read_inline(cache, source, &bytes);
    }
    __attribute__((cleanup(value_file_close))) struct value_file file = VALUE_FILE_CLOSED;
    const int result = source_open_file(cache, source, &file);
    if (result < 0)
        return result;
    if (from_disk && (fdatasync(file.fd) < 0 || posix_fadvise(file.fd, 0, 0, POSIX_FADV_DONTNEED)))
        return -EBADMSG;
    return value_file_verify(&file);
}
