/* Running another subcommand of this same program. */
#pragma once

/* `words` follow the program's name, and end with NULL. Returns its exit status. */
int run_subcommand(const char *const *words);
