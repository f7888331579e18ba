/* XXH3, for checksums and for hash tables. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint64_t hash_bytes(const void *bytes, size_t size, uint64_t seed);

/* Differs from process to process, so that nobody can prepare keys that collide. */
uint64_t hash_random_seed(void);
