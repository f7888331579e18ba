#include "base/report.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

void explain(struct ebbfs_error *error, const char *format, ...)
{
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

int refuse_unknown(const char *what, const struct suggestion *suggestion, struct ebbfs_error *error)
{
    const struct shown typed = text_show(suggestion->typed);
    if (!suggestion->word)
        return fail(error, -EINVAL, "unknown %s '%s'", what, typed.text);
    return fail(error, -EINVAL, "unknown %s '%s'; did you mean %s?", what, typed.text,
                suggestion->word);
}

void log_message(const struct logger *logger, enum ebbfs_log_level level, const char *format, ...)
{
    if (!logger->write)
        return;
    char message[EBBFS_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    logger->write(logger->context, level, message);
}
