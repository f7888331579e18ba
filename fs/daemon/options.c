#include "daemon/options.h"

#include <errno.h>
#include <string.h>

#include "daemon/log.h"

/* A name that ends in '=' takes a value. */
static const char *const passed_to_fuse[] = {
    "allow_other", "allow_root", "auto_unmount", "default_permissions",
    "ro",          "rw",         "exec",         "noexec",
    "sync",        "async",      "dirsync",      "atime",
    "noatime",     "debug",      "fsname=",      "max_read=",
    "context=",    "fscontext=", "defcontext=",  "rootcontext=",
    NULL,
};

/* The mount is always nosuid and nodev. The rest are for mount(8), or tune what ebbfs decides. */
static const char *const ignored[] = {
    "suid",         "nosuid",
    "dev",          "nodev",
    "defaults",     "auto",
    "noauto",       "user",
    "user=",        "users",
    "nouser",       "owner",
    "group",        "nofail",
    "_netdev",      "comment=",
    "helper=",      "uhelper=",
    "relatime",     "norelatime",
    "strictatime",  "nostrictatime",
    "lazytime",     "nolazytime",
    "diratime",     "nodiratime",
    "iversion",     "noiversion",
    "nomand",       "silent",
    "loud",         "subtype=",
    "kernel_cache", "auto_cache",
    "big_writes",   "use_ino",
    "clone_fd",     "max_idle_threads=",
    NULL,
};

static const struct quantity max_threads = {.name = "max_threads", .kind = QUANTITY_COUNT};

struct option {
    struct span name;
    struct span value;
    bool has_value;
};

static const char *find_option(const char *const *table, const struct option *option)
{
    for (; *table; table++) {
        const size_t length = strcspn(*table, "=");
        if (length == option->name.size && strncasecmp(*table, option->name.bytes, length) == 0 &&
            ((*table)[length] == '=') == option->has_value)
            return *table;
    }
    return NULL;
}

void add_fuse_option(struct buffer *list, const char *name, struct span value)
{
    buffer_printf(list, ",%s", name);
    for (size_t i = 0; i < value.size; i++) {
        if (value.bytes[i] == ',' || value.bytes[i] == '\\')
            buffer_add(list, "\\");
        buffer_append(list, value.bytes + i, 1);
    }
}

static int pass_to_fuse(struct mount_options *options, const char *name, struct span value,
                        struct ebbfs_error *error)
{
    static const struct quantity max_read = {
        .name = "max_read", .kind = QUANTITY_SIZE, .refuses_none = true, .refuses_zero = true};
    if (strcmp(name, "max_read=") == 0) {
        uint64_t size = 0;
        const int result = quantity_parse(&max_read, value, &size, error);
        options->max_read = (uint32_t)min_u64(size, INT32_MAX);
        return result;
    }
    options->admits_others |= strncmp(name, "allow_", strlen("allow_")) == 0;
    options->read_only = strcmp(name, "ro") == 0 || (options->read_only && strcmp(name, "rw") != 0);
    options->keeps_atime |= strcmp(name, "noatime") == 0 || options->read_only;
    options->has_fsname |= strcmp(name, "fsname=") == 0;
    if (strcmp(name, "debug") == 0)
        options->log_level = EBBFS_LOG_DEBUG;
    add_fuse_option(&options->for_fuse, name, value);
    return options->for_fuse.failed ? fail(error, -ENOMEM, "out of memory") : 0;
}

static int refuse_option(const struct option *option, struct ebbfs_error *error)
{
    const struct option flipped = {.name = option->name, .has_value = !option->has_value};
    if (find_option(passed_to_fuse, &flipped) || find_option(ignored, &flipped)) {
        return fail(error, -EINVAL, "the option %s %s", text_show(option->name).text,
                    option->has_value ? "takes no value" : "needs a value");
    }
    if (span_spells(option->name, "remount"))
        return fail(error, -EINVAL,
                    "there is no remount; 'ebbfs set' changes a live mount's settings");
    struct suggestion suggestion = {.typed = option->name};
    setting_suggest(&suggestion);
    suggestion_offer(&suggestion, "log_level");
    suggestion_offer(&suggestion, "nonempty");
    suggestion_offer(&suggestion, "supervise");
    suggestion_offer(&suggestion, max_threads.name);
    for (const char *const *name = passed_to_fuse; *name; name++)
        suggestion_offer(&suggestion, *name);
    return refuse_unknown("option", &suggestion, error);
}

static bool is_for_other_programs(struct span name)
{
    return name.size > 2 && span_spells((struct span){name.bytes, 2}, "x-");
}

static int apply_option(struct mount_options *options, struct span text, struct ebbfs_error *error)
{
    struct option option = {.value = text};
    option.name = span_trim(span_split(&option.value, '=', &option.has_value));
    if (setting_find(option.name, NULL) >= 0)
        return setting_changes_parse(&options->settings, option.name, option.value, error);
    if (span_spells(option.name, "log_level"))
        return log_parse_level(option.value, &options->log_level, error);
    if (span_spells(option.name, "nonempty")) {
        options->allows_nonempty = true;
        return 0;
    }
    if (span_spells(option.name, "supervise")) {
        options->supervise = true;
        return option.has_value ? fail(error, -EINVAL, "the option supervise takes no value") : 0;
    }
    if (span_spells(option.name, max_threads.name))
        return quantity_parse(&max_threads, option.value, &options->max_threads, error);
    const char *name = find_option(passed_to_fuse, &option);
    if (name)
        return pass_to_fuse(options, name, option.value, error);
    if ((option.name.size == 0 && !option.has_value) || find_option(ignored, &option) ||
        is_for_other_programs(option.name))
        return 0;
    return refuse_option(&option, error);
}

/* No option starts with a digit, so "1,5G" stays whole and is refused for what it is. SELinux
 * contexts have commas inside quotes. */
static size_t option_length(struct span list)
{
    bool quoted = false;
    for (size_t i = 0; i < list.size; i++) {
        quoted ^= list.bytes[i] == '"';
        const bool digit_follows =
            i + 1 < list.size && list.bytes[i + 1] >= '0' && list.bytes[i + 1] <= '9';
        if (list.bytes[i] == ',' && !quoted && !digit_follows)
            return i;
    }
    return list.size;
}

int mount_options_parse(struct mount_options *options, struct span list, struct ebbfs_error *error)
{
    buffer_printf(&options->text, "%s%.*s", options->text.size > 0 ? "," : "", (int)list.size,
                  list.bytes);
    int result = options->text.failed ? fail(error, -ENOMEM, "out of memory") : 0;
    while (list.size > 0 && result == 0) {
        const size_t length = option_length(list);
        result = apply_option(options, (struct span){list.bytes, length}, error);
        list = span_skip(list, min_u64(length + 1, list.size));
    }
    return result;
}

void mount_options_free(struct mount_options *options)
{
    buffer_free(&options->text);
    buffer_free(&options->for_fuse);
}
