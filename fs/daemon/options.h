/* Mount options: the settings, ebbfs's own, and those that mount(8) and FUSE users bring along. */
#pragma once

#include "base/buffer.h"
#include "settings/settings.h"

struct mount_options {
    struct setting_changes settings;
    struct buffer text;     /* all of them as they were given, for a supervised daemon */
    struct buffer for_fuse; /* each starts with a comma */
    enum ebbfs_log_level log_level;
    uint32_t max_read;
    uint64_t max_threads;
    bool admits_others;
    bool read_only;
    bool keeps_atime;
    bool allows_nonempty;
    bool has_fsname;
    bool supervise;
    bool foreground;
};

#define MOUNT_OPTIONS_DEFAULT                                                                      \
    ((struct mount_options){.log_level = EBBFS_LOG_WARNING, .max_threads = EBBFS_NONE})

/* Adds one comma-separated list. -EINVAL comes with the reason. */
int mount_options_parse(struct mount_options *options, struct span list, struct ebbfs_error *error);
void mount_options_free(struct mount_options *options);

/* Appends ",name=value" as libfuse will read it back. */
void add_fuse_option(struct buffer *list, const char *name, struct span value);
