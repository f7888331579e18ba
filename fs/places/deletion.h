#pragma once

/* Deletes a store that nobody has open, and does nothing to any other directory. Its marker goes
 * last, so that what a killed call leaves is still known for a store. */
int store_delete(const char *path);
