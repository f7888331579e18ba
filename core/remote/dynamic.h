/* Libraries that are loaded when they are first needed.
 *
 * libcurl brings some thirty others along. Linking it would slow the start of every command, and
 * change the flags with which programs link libebbfs, for a feature that few caches use. */
#pragma once

#include <stddef.h>

#include "base/report.h"

/* For a list of the form X(name) X(name) ...: a struct's members, and their names. */
#define DYNAMIC_MEMBER(name) __typeof__(name) *(name);
#define DYNAMIC_NAME(name) #name,

/* Fills `functions`, a struct of such members, unless it is filled. `names` ends with NULL. */
int dynamic_load(const char *library, const char *const *names, void *functions,
                 struct ebbfs_error *error);
