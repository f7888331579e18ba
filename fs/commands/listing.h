/* Printing the keys that a mount lists. */
#pragma once

enum key_format {
    KEYS_LINES,
    KEYS_TABLE,
    KEYS_JSON,
    KEYS_RAW
};

/* Reads the answer to TOPIC_KEYS or TOPIC_TRIM. Returns an exit status. */
int print_keys(int fd, enum key_format format);
