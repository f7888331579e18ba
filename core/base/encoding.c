#include "base/encoding.h"

#include <stdint.h>

static void add_code_point(struct buffer *out, uint32_t code)
{
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    const uint32_t tail = (uint32_t)((code >= 0x80) + (code >= 0x800) + (code >= 0x10000));
    uint8_t bytes[4] = {(uint8_t)(leads[tail] | code >> 6 * tail)};
    for (uint32_t i = 1; i <= tail; i++)
        bytes[i] = (uint8_t)(0x80 | (code >> 6 * (tail - i) & 0x3f));
    buffer_append(out, bytes, tail + 1);
}

static uint32_t unit_at(struct span text, size_t at, bool big_endian)
{
    const uint8_t *bytes = (const uint8_t *)text.bytes + at;
    return at + 2 > text.size ? 0 : (uint32_t)bytes[!big_endian] << 8 | bytes[big_endian];
}

static const char *add_utf16(struct span text, bool big_endian, struct buffer *out)
{
    if (text.size % 2 != 0)
        return "looks like UTF-16, but is cut short";
    for (size_t at = unit_at(text, 0, big_endian) == 0xfeff ? 2 : 0; at < text.size; at += 2) {
        uint32_t code = unit_at(text, at, big_endian);
        const uint32_t next = unit_at(text, at + 2, big_endian);
        if (code >> 10 == 0xd800 >> 10 && next >> 10 == 0xdc00 >> 10) {
            code = 0x10000 + ((code & 0x3ff) << 10 | (next & 0x3ff));
            at += 2;
        } else if (code >> 11 == 0xd800 >> 11 || code == 0) {
            return "is neither UTF-8 nor sound UTF-16";
        }
        add_code_point(out, code);
    }
    return NULL;
}

const char *text_to_utf8(struct span text, struct buffer *out)
{
    /* Without a mark, UTF-16 gives itself away by the zero byte of its first, ASCII, character. */
    const uint32_t first = unit_at(text, 0, true);
    if (first == 0xfeff || (first > 0 && first < 0x80))
        return add_utf16(text, true, out);
    if (first == 0xfffe || (first > 0 && first % 0x100 == 0))
        return add_utf16(text, false, out);
    if (text.size >= 3 && memcmp(text.bytes, "\xef\xbb\xbf", 3) == 0)
        text = span_skip(text, 3);
    while (text.size > 0 && text.bytes[text.size - 1] == '\0')
        text.size--;
    buffer_append(out, text.bytes, text.size);
    return NULL;
}
