/* Makes the Nth allocation or the Nth I/O call fail, whether it is ours or SQLite's.
 *
 * This works from outside, through the linker, so the shipped code has no hooks. */
#pragma once

#include <stdbool.h>

enum fault {
    FAULT_NONE,
    FAULT_MEMORY,
    FAULT_IO_ERROR,
    FAULT_DISK_FULL
};

/* Call before SQLite is first used. */
void faults_install(void);
/* `lasting`: every later call of the kind fails too. */
void faults_arm(enum fault fault, long nth, bool lasting);
/* Returns whether a call failed. */
bool faults_disarm(void);

/* If set, the file that stands in for the kernel's reports of memory pressure. */
extern const char *_Atomic faults_pressure_file;
