#include "remote/aws.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sqlite3.h>
#include <stdio.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/encoding.h"
#include "base/io.h"
#include "base/numbers.h"

#define LONGEST_PROCESS (10 * SECOND)

struct files {
    const char *profile;
    struct buffer credentials;
    struct buffer config;
};

static const char *variable(const char *name)
{
    const char *value = name ? getenv(name) : NULL;
    return value && value[0] ? value : NULL;
}

static void read_file(const char *variable_name, const char *name, struct buffer *text)
{
    auto_buffer struct buffer path = {0};
    auto_buffer struct buffer raw = {0};
    if (variable(variable_name))
        buffer_add(&path, variable(variable_name));
    else if (variable("HOME"))
        buffer_printf(&path, "%s/.aws/%s", variable("HOME"), name);
    auto_close const int fd = open(buffer_text(&path), O_RDONLY | O_CLOEXEC);
    if (fd >= 0 && read_up_to(fd, MIB, &raw) >= 0)
        text_to_utf8((struct span){buffer_text(&raw), raw.size}, text);
}

static bool is_section(struct span line, const char *profile)
{
    bool is_closed;
    line = span_skip(line, 1);
    struct span name = span_trim(span_split(&line, ']', &is_closed));
    if (name.size > strlen("profile ") && memcmp(name.bytes, "profile ", strlen("profile ")) == 0)
        name = span_trim(span_skip(name, strlen("profile ")));
    return is_closed && name.size == strlen(profile) && memcmp(name.bytes, profile, name.size) == 0;
}

/* With a NULL name, any line of the profile will do. Nested settings count as the profile's own. */
static bool find_in(const struct buffer *file, const char *profile, const char *name,
                    struct span *value)
{
    struct span rest = {buffer_text(file), file->size};
    for (bool more = true, is_inside = false; more;) {
        bool has_value;
        struct span line = span_trim(span_split(&rest, '\n', &more));
        if (line.size > 0 && line.bytes[0] == '[')
            is_inside = is_section(line, profile);
        const struct span found = span_trim(span_split(&line, '=', &has_value));
        *value = span_trim(line);
        if (is_inside && (!name || (span_spells(found, name) && value->size > 0)))
            return true;
    }
    return false;
}

static bool find(const struct files *files, const char *name, struct span *value)
{
    return find_in(&files->credentials, files->profile, name, value) ||
           find_in(&files->config, files->profile, name, value);
}

/* The first of these that is set: two variables, and a setting in the files. Each may be NULL. */
static void choose(char *out, size_t size, const char *first, const char *second,
                   const struct files *files, const char *setting)
{
    const char *given = variable(first) ? variable(first) : variable(second);
    struct span value = span_trim(span_of(given ? given : ""));
    if (!given && (!setting || !find(files, setting, &value)))
        value = span_of("");
    snprintf(out, size, "%.*s", (int)value.size, value.bytes);
}

#define CHOOSE(field, ...) choose(profile->field, sizeof profile->field, __VA_ARGS__)

static int spawn_shell(const char *command, int output, pid_t *child)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none;
    sigemptyset(&none);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    /* What it says there may be secret. */
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP);
    const char *const words[] = {"sh", "-c", command, NULL};
    const int result =
        posix_spawn(child, "/bin/sh", &actions, &attributes, (char *const *)words, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return -result;
}

static int run_process(const char *command, struct buffer *output)
{
    int ends[2];
    pid_t child = 0;
    if (pipe2(ends, O_CLOEXEC) < 0)
        return last_error();
    auto_close const int reading = ends[0];
    int result = spawn_shell(command, ends[1], &child);
    close(ends[1]);
    if (result < 0)
        return result;
    const int64_t deadline = clock_steady() + LONGEST_PROCESS;
    for (ssize_t size = 1; size > 0 && result == 0;) {
        char piece[4096];
        const int left = (int)max_i64((deadline - clock_steady()) / MILLISECOND, 0);
        if (output->size > MIB || poll(&(struct pollfd){reading, POLLIN, 0}, 1, left) == 0)
            result = -ETIMEDOUT;
        else if ((size = read(reading, piece, sizeof piece)) > 0)
            buffer_append(output, piece, (size_t)size);
    }
    if (result < 0)
        kill(-child, SIGKILL);
    /* One that is stuck in a call on our own mount cannot die until we go on. */
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0 && clock_steady() < deadline + SECOND)
        poll(NULL, 0, 1);
    return result == 0 && status != 0 ? -ECHILD : result;
}

/* SQLite is at hand, and reads both JSON and dates. */
static bool parse_credentials(const char *json, struct aws_profile *profile)
{
    static const char query[] =
        "SELECT json_extract(?1, '$.AccessKeyId'), json_extract(?1, '$.SecretAccessKey'),"
        " coalesce(json_extract(?1, '$.SessionToken'), ''),"
        " strftime('%s', json_extract(?1, '$.Expiration'))";
    sqlite3 *database = NULL;
    sqlite3_stmt *row = NULL;
    const bool is_read = sqlite3_open(":memory:", &database) == SQLITE_OK &&
                         sqlite3_prepare_v2(database, query, -1, &row, NULL) == SQLITE_OK &&
                         sqlite3_bind_text(row, 1, json, -1, SQLITE_STATIC) == SQLITE_OK &&
                         sqlite3_step(row) == SQLITE_ROW && sqlite3_column_text(row, 0) &&
                         sqlite3_column_text(row, 1) && sqlite3_column_text(row, 2);
    if (is_read) {
        snprintf(profile->key, sizeof profile->key, "%s", sqlite3_column_text(row, 0));
        snprintf(profile->secret, sizeof profile->secret, "%s", sqlite3_column_text(row, 1));
        snprintf(profile->token, sizeof profile->token, "%s", sqlite3_column_text(row, 2));
        if (sqlite3_column_type(row, 3) != SQLITE_NULL)
            profile->expires =
                time_from_timespec((struct timespec){.tv_sec = sqlite3_column_int64(row, 3)});
    }
    sqlite3_finalize(row);
    sqlite3_close(database);
    return is_read;
}

/* The three parts come from one place, never some from each. */
static int find_credentials(const struct files *files, struct aws_profile *profile,
                            struct ebbfs_error *error)
{
    const bool is_given = variable("AWS_ACCESS_KEY_ID");
    CHOOSE(key, "AWS_ACCESS_KEY_ID", NULL, files, "aws_access_key_id");
    CHOOSE(secret, is_given ? "AWS_SECRET_ACCESS_KEY" : NULL, NULL, files,
           is_given ? NULL : "aws_secret_access_key");
    CHOOSE(token, is_given ? "AWS_SESSION_TOKEN" : NULL, NULL, files,
           is_given ? NULL : "aws_session_token");
    if (profile->key[0])
        return profile->secret[0]
                   ? 0
                   : fail(error, -EACCES,
                          "there is an access key but no secret; set AWS_SECRET_ACCESS_KEY");
    struct span command;
    if (variable("AWS_PROFILE") && !find(files, NULL, &command))
        return fail(error, -EACCES, "the AWS files have no profile '%s'",
                    text_show(span_of(files->profile)).text);
    if (!find(files, "credential_process", &command))
        return 0;
    auto_free char *text = strndup(command.bytes, command.size);
    auto_buffer struct buffer output = {0};
    const int result = text ? run_process(text, &output) : -ENOMEM;
    if (result < 0)
        return fail(error, -EACCES, "credential_process %s",
                    result == -ETIMEDOUT ? "took too long" : "failed");
    return parse_credentials(buffer_text(&output), profile)
               ? 0
               : fail(error, -EACCES,
                      "credential_process printed no JSON with AccessKeyId and SecretAccessKey");
}

int aws_profile_load(struct aws_profile *profile, struct ebbfs_error *error)
{
    struct files files = {.profile = variable("AWS_PROFILE") ? variable("AWS_PROFILE") : "default"};
    read_file("AWS_SHARED_CREDENTIALS_FILE", "credentials", &files.credentials);
    read_file("AWS_CONFIG_FILE", "config", &files.config);
    *profile = (struct aws_profile){.expires = NEVER};
    CHOOSE(region, "AWS_REGION", "AWS_DEFAULT_REGION", &files, "region");
    CHOOSE(endpoint, "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", &files, "endpoint_url");
    CHOOSE(addressing, NULL, NULL, &files, "addressing_style");
    CHOOSE(ca_file, "AWS_CA_BUNDLE", NULL, &files, "ca_bundle");
    if (!profile->region[0])
        snprintf(profile->region, sizeof profile->region, "us-east-1");
    const int result = find_credentials(&files, profile, error);
    buffer_free(&files.credentials);
    buffer_free(&files.config);
    return result;
}
