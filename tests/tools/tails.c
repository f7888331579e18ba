/* tails DIRECTORY LOGS LINES: each log has a thread that appends numbered lines through a
 * write-only descriptor, and one that follows its tail. Ends once every line was read in order. */
#include <pthread.h>
#include <sys/resource.h>

#include "support/tool.h"

enum {
    LINE_SIZE = 16
};

struct user {
    pthread_t thread;
    int fd;
};

static uint64_t lines;
static pthread_barrier_t start;

static struct path line_numbered(uint64_t line)
{
    return PATH("%0*ju\n", LINE_SIZE - 1, (uintmax_t)line);
}

static void *append(void *argument)
{
    const int fd = ((const struct user *)argument)->fd;
    pthread_barrier_wait(&start);
    for (uint64_t line = 0; line < lines; line++)
        CHECK(write(fd, line_numbered(line).text, LINE_SIZE) == LINE_SIZE);
    CHECK(close(fd) == 0);
    return NULL;
}

static void *follow(void *argument)
{
    const int fd = ((const struct user *)argument)->fd;
    char found[256 * LINE_SIZE];
    pthread_barrier_wait(&start);
    for (uint64_t line = 0; line < lines;) {
        const ssize_t size = read(fd, found, sizeof found);
        CHECK(size >= 0 && size % LINE_SIZE == 0);
        for (ssize_t at = 0; at < size; at += LINE_SIZE, line++)
            CHECK(memcmp(found + at, line_numbered(line).text, LINE_SIZE) == 0);
        if (size == 0)
            usleep(10000); /* leaves the CPUs to the appenders */
    }
    CHECK(close(fd) == 0);
    return NULL;
}

int main(int argc, char **argv)
{
    CHECK(argc == 4 && chdir(argv[1]) == 0);
    const uint64_t count = 2 * number(argv[2]);
    lines = number(argv[3]);
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    limit.rlim_cur = limit.rlim_max;
    CHECK(setrlimit(RLIMIT_NOFILE, &limit) == 0);

    struct user *users = calloc(count, sizeof *users);
    CHECK(users && pthread_barrier_init(&start, NULL, count) == 0);
    for (uint64_t i = 0; i < count; i++) {
        const bool appends = i % 2 == 0;
        users[i].fd = open(PATH("log%ju", (uintmax_t)(i / 2)).text,
                           appends ? O_WRONLY | O_CREAT | O_EXCL | O_APPEND : O_RDONLY, 0644);
        CHECK(users[i].fd >= 0);
        CHECK(pthread_create(&users[i].thread, NULL, appends ? append : follow, &users[i]) == 0);
    }
    for (uint64_t i = 0; i < count; i++)
        CHECK(pthread_join(users[i].thread, NULL) == 0);
    free(users);
    return 0;
}
