#include "daemon/log.h"

#include <errno.h>
#include <fuse_log.h>
#include <stdio.h>
#include <syslog.h>

#include "base/numbers.h"

static const struct {
    const char *name;
    int priority;
} levels[] = {
    [EBBFS_LOG_ERROR] = {"error", LOG_ERR},
    [EBBFS_LOG_WARNING] = {"warning", LOG_WARNING},
    [EBBFS_LOG_INFO] = {"info", LOG_INFO},
    [EBBFS_LOG_DEBUG] = {"debug", LOG_DEBUG},
};

static enum ebbfs_log_level threshold = EBBFS_LOG_WARNING;
static bool uses_syslog;

static void write_log(void *context, enum ebbfs_log_level level, const char *message)
{
    (void)context;
    if (level > threshold)
        return;
    if (uses_syslog)
        syslog(levels[level].priority, "%s", message);
    fprintf(stderr, "ebbfs: %s: %s\n", levels[level].name, message);
}

const struct logger daemon_log = {.write = write_log};

/* libfuse's levels are syslog's. */
__attribute__((format(printf, 2, 0))) static void
write_fuse_log(enum fuse_log_level level, const char *format, va_list arguments)
{
    char message[EBBFS_MESSAGE_SIZE];
    vsnprintf(message, sizeof message, format, arguments);
    write_log(NULL, level <= FUSE_LOG_ERR ? EBBFS_LOG_ERROR : EBBFS_LOG_DEBUG,
              text_show(span_trim(span_of(message))).text);
}

void log_open(enum ebbfs_log_level level, bool to_syslog)
{
    threshold = level;
    uses_syslog = to_syslog;
    if (to_syslog)
        openlog("ebbfs", LOG_PID, LOG_DAEMON);
    fuse_set_log_func(write_fuse_log);
}

int log_parse_level(struct span text, enum ebbfs_log_level *level, struct ebbfs_error *error)
{
    text = span_trim(text);
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        if (span_spells(text, levels[i].name) ||
            (i == EBBFS_LOG_WARNING && span_spells(text, "warn"))) {
            *level = (enum ebbfs_log_level)i;
            return 0;
        }
    }
    return fail(error, -EINVAL,
                "log_level: '%s' is not a level; give error, warning, info or debug",
                text_show(text).text);
}
