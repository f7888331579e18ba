/* The key-value stores that the library is compared with, behind one interface. */
#pragma once

#include "measure.h"

struct contender {
    const char *name;
    void (*open)(const char *directory);
    void (*set)(const char *key, const char *value, size_t size);
    /* Returns once the sets would survive a crash of the process. May be NULL. */
    void (*finish_sets)(void);
    /* Fails unless the value is this one. */
    void (*get)(const char *key, const char *expected, size_t size);
    void (*close)(void);
};

extern const struct contender plain_recipe, rocksdb, lmdb;
