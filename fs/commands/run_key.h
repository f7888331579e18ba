/* The names under which `ebbfs run` keeps a command's output. */
#pragma once

#include "base/buffer.h"

/* These add what --env and --file name to `inputs`. The second returns 0 or a negative errno. */
void add_variable(struct buffer *inputs, const char *name);
int add_file(struct buffer *inputs, const char *path);

/* Appends `key`, or if that is NULL the default one for the command. Either is made to depend on
 * `inputs`, if there are any. */
int append_key(struct buffer *path, const char *key, char **words, const struct buffer *inputs);
/* Appends the path of the scratch file that goes with a key's path. */
void append_scratch(struct buffer *path, const struct buffer *key);
