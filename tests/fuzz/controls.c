/* "NAME=VALUE" as a control xattr, on a real cache in the working directory. */
#include "daemon/control_table.h"
#include "fuzz.h"

static struct daemon state = {.lock = PTHREAD_MUTEX_INITIALIZER,
                              .misses.lock = PTHREAD_MUTEX_INITIALIZER};

static void close_cache(void)
{
    REQUIRE(engine_close(state.cache, NULL) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!state.cache) {
        REQUIRE(engine_open(&(struct engine_options){.path = "store"}, &state.cache, NULL) == 0);
        atexit(close_cache);
    }

    struct span value = {(const char *)data, size};
    const char *equals = size ? memchr(data, '=', size) : NULL;
    const struct span name = take_bytes(&value, equals ? (size_t)(equals - value.bytes) : size);
    take_byte(&value);

    struct ebbfs_error error = {""};
    struct control control;
    const struct control_call call = {&state, &control, ROOT_HANDLE, &error};
    auto_buffer struct buffer before = {0};
    auto_buffer struct buffer after = {0};
    if (control_find(name, &control, &error) == 0 && control.set) {
        REQUIRE(!control.get || control.get(&call, &before) == 0);
        const int result = control.set(&call, value);
        REQUIRE(!control.get || control.get(&call, &after) == 0);
        /* A refusal has a reason, and changes nothing. */
        REQUIRE(result == 0 ||
                (error.message[0] && strcmp(buffer_text(&before), buffer_text(&after)) == 0));
    }
    require_printable(error.message);
    return 0;
}
