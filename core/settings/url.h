/* The address of a shared tier, as people type it. */
#pragma once

#include "base/report.h"

enum {
    URL_LIMIT = 512
};

/* Writes it with its scheme in lower case and no slash at the end, or "" for "none". A message
 * starts with `name`, and never repeats the text, which may hold a password. */
int url_parse(const char *name, struct span text, char url[URL_LIMIT], struct ebbfs_error *error);
