/* Running another subcommand of this same program. */
#pragma once

/* `words` follow the program's name, and end with NULL. Returns its exit status. */
int run_subcommand(const char *const *words);

/* The absolute path by which this program was started. Links are not followed, since an upgrade may
 * point one elsewhere. NULL, with errno set, on failure. Free the result. */
char *installed_program(void);
