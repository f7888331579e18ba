/* Turning a folder's content into a store's, so that at every moment one of them has all of it.
 *
 *   1. Import the folder, which stays as it is. A new store is built under another name.
 *   2. Move the folder's entries into the holding ADOPTING, and import what changed meanwhile.
 *   3. Give the store its name, and rename the holding to ADOPTED.
 *   4. Mount. That is the caller's step.
 *   5. Delete the holding, from under the mount.
 *
 * Until 5 it can all be undone. Importing twice does no harm, so a run that was killed is finished
 * by doing the same again. */
#pragma once

#include "folders/survey.h"

struct adoption {
    const char *path;
    int folder;
    const char *store;
    struct survey_options options;
    struct survey survey; /* of the folder, but for its holding */
    bool is_new;          /* the store was not there before */
    uint64_t clashes;     /* files that a key of the same name differs from */
    struct shown first_clash;
    void (*progress)(void *context, uint64_t done, uint64_t all);
    void *context;
};

/* Sets `survey` and `is_new`. It removes only what a killed run left that is of no more use. */
int adoption_survey(struct adoption *adoption);
/* Works out what the cache would hold, with these settings, and sets `clashes`. */
int adoption_rehearse(struct adoption *adoption, const struct setting_changes *settings,
                      struct import_forecast *forecast, struct ebbfs_error *error);
/* Steps 1 to 3, and step 5. */
int adoption_fill_store(struct adoption *adoption, struct ebbfs_error *error);
int adoption_finish(const struct adoption *adoption);
/* Puts the folder back as it was, and deletes a store that is new. */
int adoption_undo(const struct adoption *adoption);

/* Whether a run was killed before it had done step 5. */
bool adoption_is_unfinished(const char *store);
