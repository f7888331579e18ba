/* File names made from arbitrary bytes. */
#pragma once

#include "base/text.h"

enum {
    READABLE_LENGTH = 48
};

struct safe_name {
    char text[READABLE_LENGTH + 1 + 40 + 1];
};

/* The start of the text, as letters, digits, '.', '_' and '-' only, starting with a letter or
 * digit. May be empty. */
struct safe_name readable_name(struct span text);

/* readable_name(), a '-', and 160 bits of the text's SHA-256. With xxHash, someone who chooses URLs
 * could make two share a name. Stores and users' scripts depend on the result, so it must never
 * change. */
struct safe_name safe_name(struct span text);
/* The same, with the readable part taken from elsewhere. */
struct safe_name labelled_hash(struct span label, struct span text);
