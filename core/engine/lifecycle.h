/* The steps of opening and closing, which a check takes too. */
#pragma once

#include "engine/engine.h"

struct cache *cache_new(struct logger log);
int cache_open_manifest(struct cache *cache, struct ebbfs_error *error);
/* Starts the threads. `batch` is from the load. */
int cache_start(struct cache *cache, struct batch *batch, struct ebbfs_error *error);
/* `clean`: the store needs no recovery. */
void cache_free(struct cache *cache, bool clean);
/* Refuses a URL that this build could not use. */
int check_sharing(const struct setting_changes *changes, struct ebbfs_error *error);
