/* A holding: a hidden directory inside the folder, for content on its way into a store or out.
 *
 * A folder cannot be swapped in one step, since it may be a mount point or have a parent that we
 * cannot write. So its entries are renamed into a holding, or out of one, and the holding's own
 * name records how far the job has come. Whoever finds one can finish that job. */
#pragma once

#include <stdbool.h>

#define ADOPTING ".ebbfs-adopting" /* the store may lack some of this */
#define ADOPTED ".ebbfs-adopted"   /* the store has it all */
#define EJECTING ".ebbfs-ejecting" /* this may lack some of the store */
#define EJECTED ".ebbfs-ejected"   /* this has it all */

bool is_holding(const char *name);
bool has_entry(int at, const char *name);
/* Opens a directory, and with `makes` makes it first if need be. Returns a negative errno. */
int open_inside(int at, const char *name, bool makes);
/* Renames a holding, and makes that survive a power cut. */
int advance_holding(int folder, const char *from, const char *to);

/* Moves every entry of `from` but the holdings to `to`, and replaces none. */
int move_entries(int holding, int from, int to);
