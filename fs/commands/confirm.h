/* Asking before something that cannot be undone. */
#pragma once

#include <stdbool.h>

/* Prints "QUESTION [y/N] " on standard error and reads a line. Returns false, without asking, if
 * standard input is not a terminal. */
bool confirm(const char *question);
