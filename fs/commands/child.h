/* Running the command of `ebbfs run`, with its output passed on as it comes. */
#pragma once

/* Copies `from` to standard output, and to `copy_to` unless that is -1. If a write to the
 * copy fails, it goes on without, and sets `*copy_error`. Returns 0 or a negative errno. */
int relay(int from, int copy_to, int *copy_error);

/* Returns the exit status as a shell would give it. The arguments pass through no shell. */
int run_child(char **words, int copy_to, int *copy_error);
