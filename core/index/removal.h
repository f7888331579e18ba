/* Why ebbfs removed something. */
#pragma once

#include "ebbfs.h"

/* The numbers below these are those of enum ebbfs_cause, which count as evictions. */
enum removal {
    REMOVAL_FIRST_CAUSE = EBBFS_CAUSE_COUNT,
    REMOVAL_LEFTOVER = EBBFS_CAUSE_DAMAGE + 1,
    REMOVAL_CLEAR,
    REMOVAL_FAILED_WRITE
};

static inline enum removal removal_for(enum ebbfs_cause cause)
{
    return (enum removal)cause;
}
