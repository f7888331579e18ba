#include "settings/url.h"

#include <errno.h>
#include <stdio.h>

#include "base/numbers.h"

#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_"

static bool is_host(const char *text, bool may_have_port)
{
    const bool is_ipv6 = may_have_port && text[0] == '[';
    size_t length =
        is_ipv6 ? 1 + strspn(text + 1, "0123456789abcdefABCDEF:.") : strspn(text, HOST_CHARACTERS);
    if (length == 0 || (is_ipv6 && text[length++] != ']'))
        return false;
    if (may_have_port && text[length] == ':' && strspn(text + length + 1, "0123456789") > 0)
        length += 1 + strspn(text + length + 1, "0123456789");
    return text[length] == '/' || text[length] == '\0';
}

static const char *find_problem(const char *scheme, const char *rest)
{
    if (memchr(rest, '@', strcspn(rest, "/")))
        return "a URL must not hold a user or a password; put them in ~/.netrc, EBBFS_SHARED_TOKEN "
               "or the AWS variables";
    if (!is_host(rest, scheme[0] == 'h'))
        return scheme[0] == 'h' ? "the host or the port is not valid"
                                : "the bucket's name is not valid";
    for (const char *at = rest; *at; at++) {
        if (*at <= ' ' || *at > '~' || strchr("?#\"\\,", *at))
            return "a URL here has no query, space, comma or quote, and only ASCII";
    }
    return NULL;
}

int url_parse(const char *name, struct span text, char url[URL_LIMIT], struct ebbfs_error *error)
{
    static const char *const schemes[] = {"s3://", "http://", "https://"};
    text = span_trim(text);
    url[0] = '\0';
    if (span_spells(text, "none"))
        return 0;
    if (text.size >= URL_LIMIT || memchr(text.bytes, '\0', text.size))
        return fail(error, -EINVAL, "%s: a URL is text of at most %d bytes", name, URL_LIMIT - 1);
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        const size_t length = strlen(schemes[i]);
        if (text.size < length || strncasecmp(text.bytes, schemes[i], length) != 0)
            continue;
        while (text.size > length && text.bytes[text.size - 1] == '/')
            text.size--;
        snprintf(url, URL_LIMIT, "%s%.*s", schemes[i], (int)(text.size - length),
                 text.bytes + length);
        const char *problem = find_problem(schemes[i], url + length);
        return problem ? fail(error, -EINVAL, "%s: %s", name, problem) : 0;
    }
    return fail(error, -EINVAL, "%s: give s3://BUCKET/PREFIX, an http:// or https:// URL, or none",
                name);
}
