/* Linux's report of memory pressure (PSI), for the whole machine and for this process's cgroup. */
#pragma once

#include <poll.h>
#include <stdbool.h>

enum {
    PRESSURE_SOURCES = 2
};

/* Fills the entries with triggers that raise POLLPRI, or with -1 where the kernel offers none. */
void pressure_open(struct pollfd triggers[PRESSURE_SOURCES]);
void pressure_close(struct pollfd triggers[PRESSURE_SOURCES]);

/* Call after poll(). Without any trigger, as for a user before Linux 6.5, it reads the average. */
bool pressure_is_reported(struct pollfd triggers[PRESSURE_SOURCES]);
