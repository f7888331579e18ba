#include "base/safe_name.h"

#include <sha2.h>
#include <stdio.h>
#include <string.h>

static bool is_alphanumeric(char c)
{
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

struct safe_name readable_name(struct span text)
{
    struct safe_name name = {{0}};
    size_t length = 0;
    for (size_t i = 0; i < text.size && length < READABLE_LENGTH; i++) {
        const char c = text.bytes[i];
        if (is_alphanumeric(c) || (length > 0 && (c == '.' || c == '-')))
            name.text[length++] = c;
        else if (length > 0 && name.text[length - 1] != '_')
            name.text[length++] = '_';
    }
    return name;
}

struct safe_name safe_name(struct span text)
{
    return labelled_hash(text, text);
}

struct safe_name labelled_hash(struct span label, struct span text)
{
    char digest[SHA256_DIGEST_STRING_LENGTH];
    SHA256Data((const uint8_t *)text.bytes, text.size, digest);
    struct safe_name name = readable_name(label);
    const size_t length = strlen(name.text);
    snprintf(name.text + length, sizeof name.text - length, "%s%.40s", length ? "-" : "", digest);
    return name;
}
