#include "commands/run_key.h"

#include <errno.h>
#include <fcntl.h>
#include <sha2.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "base/safe_name.h"

/* A variable that is empty differs from one that is not set. */
void add_variable(struct buffer *inputs, const char *name)
{
    const char *value = getenv(name);
    buffer_printf(inputs, "env %s%s%s%c", name, value ? "=" : "", value ? value : "", 0);
}

int add_file(struct buffer *inputs, const char *path)
{
    auto_close const int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return last_error();
    SHA2_CTX hash;
    SHA256Init(&hash);
    uint8_t bytes[64 * 1024];
    for (ssize_t count; (count = read(fd, bytes, sizeof bytes)) != 0;) {
        if (count < 0)
            return last_error();
        SHA256Update(&hash, bytes, (size_t)count);
    }
    char digest[SHA256_DIGEST_STRING_LENGTH];
    buffer_printf(inputs, "file %s%c", SHA256End(&hash, digest), 0);
    return 0;
}

static struct span span_of_buffer(const struct buffer *buffer)
{
    return (struct span){buffer_text(buffer), buffer->size};
}

/* Only the program's name is readable: arguments may be secrets. */
static int append_default_key(struct buffer *path, char **words, const struct buffer *inputs)
{
    auto_free char *directory = getcwd(NULL, 0);
    if (!directory)
        return last_error();
    auto_buffer struct buffer identity = {0};
    /* They come first, where no argument can pass for one. */
    buffer_append(&identity, buffer_text(inputs), inputs->size);
    buffer_printf(&identity, "%u%c%s%c", geteuid(), 0, directory, 0);
    for (char **word = words; *word; word++)
        buffer_append(&identity, *word, strlen(*word) + 1);
    struct span program = span_of(words[0]);
    buffer_add(path, labelled_hash(span_split_last(&program, '/'), span_of_buffer(&identity)).text);
    return identity.failed ? -ENOMEM : 0;
}

int append_key(struct buffer *path, const char *key, char **words, const struct buffer *inputs)
{
    const int result = key ? 0 : append_default_key(path, words, inputs);
    if (key)
        buffer_add(path, key);
    if (key && inputs->size > 0)
        buffer_printf(path, "-%s", labelled_hash(span_of(""), span_of_buffer(inputs)).text);
    return path->failed || inputs->failed ? -ENOMEM : result;
}

void append_scratch(struct buffer *path, const struct buffer *key)
{
    struct span directory = span_of_buffer(key);
    const struct span name = span_split_last(&directory, '/');
    buffer_printf(path, "%.*s/.%s", (int)directory.size, directory.bytes,
                  labelled_hash(span_of("running"), name).text);
}
