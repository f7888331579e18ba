/* Shared by the libFuzzer targets. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine/engine.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : (fprintf(stderr, "not true: %s\n", #condition), abort()))

/* Takes up to `size` bytes off the input. */
static inline struct span take_bytes(struct span *input, size_t size)
{
    const struct span taken = {input->bytes, min_u64(size, input->size)};
    *input = span_skip(*input, taken.size);
    return taken;
}

static inline uint8_t take_byte(struct span *input)
{
    const struct span taken = take_bytes(input, 1);
    return taken.size ? (uint8_t)taken.bytes[0] : 0;
}

/* Whatever was typed, a message about it must be safe on a terminal. */
static inline void require_printable(const char *message)
{
    for (struct span rest = span_of(message); rest.size > 0;
         rest = span_skip(rest, text_next(rest).size))
        REQUIRE(text_next(rest).printable);
}
