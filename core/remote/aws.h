/* Where S3 is and who we are, from the environment and the AWS files. It asks no service. */
#pragma once

#include "base/report.h"

struct aws_profile {
    char key[256]; /* empty: requests are not signed */
    char secret[256];
    char token[8192];
    int64_t expires; /* by the wall clock; may be NEVER */
    char region[64];
    char endpoint[512]; /* empty: Amazon's own */
    char addressing[16];
    char ca_file[1024];
};

/* May run the profile's credential_process. */
int aws_profile_load(struct aws_profile *profile, struct ebbfs_error *error);
