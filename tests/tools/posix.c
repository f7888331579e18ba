/* posix DIRECTORY CASE: checks of calls that the shell cannot make, or not fast enough. */
#include <dirent.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/xattr.h>

#include "support/stamped.h"

static void put(const char *path, const char *text)
{
    const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
    CHECK(fd >= 0 && write(fd, text, strlen(text)) == (ssize_t)strlen(text) && close(fd) == 0);
}

static bool holds(int fd, const char *text)
{
    char found[64] = "";
    return pread(fd, found, sizeof found - 1, 0) >= 0 && strcmp(found, text) == 0;
}

static void append_lines(int writer)
{
    const int fd = open("log", O_WRONLY | O_CREAT | O_APPEND, 0644);
    for (int line = 0; line < 2000; line++)
        CHECK(dprintf(fd, "%d %05d\n", writer, line) == 8);
}

static void appends(void)
{
    start_children(4, append_lines);
    await_children();
    int next[4] = {0};
    const int fd = open("log", O_RDONLY);
    for (char line[9] = ""; read(fd, line, 8) == 8;)
        CHECK(line[0] >= '0' && line[0] < '4' && (int)number(line + 2) == next[line[0] - '0']++);
    for (int writer = 0; writer < 4; writer++)
        CHECK(next[writer] == 2000);
}

static void claim_names(int child)
{
    for (int i = 0; i < 300; i++) {
        const int fd = open(PATH("claim%d", i).text, O_WRONLY | O_CREAT | O_EXCL | O_APPEND, 0644);
        CHECK(fd >= 0 ? write(fd, &child, 1) == 1 && close(fd) == 0 : errno == EEXIST);
    }
}

static void exclusive(void)
{
    start_children(4, claim_names);
    await_children();
    struct stat status;
    for (int i = 0; i < 300; i++)
        CHECK(stat(PATH("claim%d", i).text, &status) == 0 && status.st_size == 1);
}

static void replace_or_read(int child)
{
    for (int i = 0; i < 3000; i++) {
        if (child == 0) {
            put("new", i % 2 ? "odd" : "even");
            CHECK(rename("new", "key") == 0);
        } else {
            const int fd = open("key", O_RDONLY);
            CHECK(fd >= 0 && (holds(fd, "odd") || holds(fd, "even")) && close(fd) == 0);
        }
    }
}

static void replacing(void)
{
    put("key", "odd");
    start_children(3, replace_or_read);
    await_children();
}

/* The writer bypasses the page cache, which the reader then fills. */
static void coherence(void)
{
    const int writer = open("key", O_WRONLY | O_CREAT, 0644);
    CHECK(pwrite(writer, "one", 3, 0) == 3);
    const int reader = open("key", O_RDONLY);
    const char *map = mmap(NULL, 4096, PROT_READ, MAP_SHARED, reader, 0);
    CHECK(map != MAP_FAILED && holds(reader, "one") && strcmp(map, "one") == 0);
    CHECK(pwrite(writer, "three", 5, 0) == 5);
    CHECK(holds(reader, "three") && strcmp(map, "three") == 0);
}

static void shared_map(void)
{
    const int fd = open("mapped", O_RDWR | O_CREAT, 0644);
    CHECK(ftruncate(fd, 100000) == 0);
    char *map = mmap(NULL, 100000, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    CHECK(map != MAP_FAILED && close(fd) == 0);
    memset(map, 'm', 100000);
    CHECK(munmap(map, 100000) == 0);
}

static void locks(void)
{
    const int first = open("lock", O_RDWR | O_CREAT, 0644);
    const int second = open("lock", O_RDWR);
    CHECK(flock(first, LOCK_EX) == 0);
    CHECK_FAILS(flock(second, LOCK_SH | LOCK_NB), EWOULDBLOCK);
    struct flock range = {.l_type = F_WRLCK, .l_start = 10, .l_len = 10};
    CHECK(fcntl(first, F_SETLK, &range) == 0);
    CHECK_FAILS(fcntl(second, F_OFD_SETLK, &range), EAGAIN);
    CHECK(close(first) == 0);
    CHECK(flock(second, LOCK_EX | LOCK_NB) == 0 && fcntl(second, F_OFD_SETLK, &range) == 0);
}

static void sockets(void)
{
    const struct sockaddr_un address = {AF_UNIX, "socket"};
    const int server = socket(AF_UNIX, SOCK_DGRAM, 0);
    const int client = socket(AF_UNIX, SOCK_DGRAM, 0);
    char got = 0;
    CHECK(bind(server, (const struct sockaddr *)&address, sizeof address) == 0);
    CHECK(sendto(client, "x", 1, 0, (const struct sockaddr *)&address, sizeof address) == 1);
    CHECK(recv(server, &got, 1, 0) == 1 && got == 'x');
}

/* Needs count_limit=3000. Each name that is listed is followed by a removal, two creations, and so
 * an eviction. Those that start with 's' are pinned, and so survive. */
static void listing(void)
{
    enum {
        COUNT = 1000
    };
    static int seen[COUNT];
    for (int i = 0; i < COUNT; i++) {
        put(PATH("evicted%d", COUNT - i).text, "");
        put(PATH("s%d", i).text, "");
        put(PATH("removed%d", i).text, "");
        CHECK(setxattr(PATH("s%d", i).text, "user.ebbfs.pin", "1", 1, 0) == 0);
    }
    DIR *directory = opendir(".");
    CHECK(directory);
    int step = 0;
    for (const struct dirent *entry; (entry = readdir(directory)); step++) {
        if (entry->d_name[0] == 's')
            seen[number(entry->d_name + 1)]++;
        unlink(PATH("removed%d", step * 7 % COUNT).text);
        put(PATH("new%d", step).text, "");
        put("temporary", "");
        CHECK(rename("temporary", PATH("renamed%d", step).text) == 0);
    }
    for (int i = 0; i < COUNT; i++)
        CHECK(seen[i] == 1);
    closedir(directory);
}

static void seeking(void)
{
    for (int i = 0; i < 2000; i++)
        put(PATH("%d", i).text, "");
    DIR *directory = opendir(".");
    CHECK(directory);
    for (int i = 0; i < 500; i++)
        CHECK(readdir(directory));
    const long place = telldir(directory);
    const struct path name = PATH("%s", readdir(directory)->d_name);
    while (readdir(directory))
        continue;
    seekdir(directory, place);
    CHECK(strcmp(readdir(directory)->d_name, name.text) == 0);
    closedir(directory);
}

static void nesting(void)
{
    for (int depth = 0; depth < 20000; depth++)
        CHECK(mkdir("d", 0755) == 0 && chdir("d") == 0);
    put("bottom", "deep");
}

static void limits(void)
{
    static char large[65537];
    const struct path long_name = PATH("%0256d", 0);
    CHECK_FAILS(open(long_name.text, O_WRONLY | O_CREAT, 0644), ENAMETOOLONG);
    put("key", "");
    CHECK_FAILS(rename("key", long_name.text), ENAMETOOLONG);
    CHECK_FAILS(setxattr("key", "user.a", large, 65537, 0), E2BIG);
    CHECK(setxattr("key", "user.a", large, 65536, 0) == 0);
    CHECK_FAILS(setxattr("key", "user.b", large, 65536, 0), ENOSPC);
    for (int i = 1; i < 128; i++)
        CHECK(setxattr("key", PATH("user.%d", i).text, "", 0, 0) == 0);
    CHECK_FAILS(setxattr("key", "user.128", "", 0, 0), ENOSPC);
    CHECK_FAILS(truncate("key", ((off_t)1 << 40) + 1), EFBIG);
    CHECK_FAILS(pwrite(open("other", O_WRONLY | O_CREAT, 0644), "x", 1, INT64_MAX - 1), EFBIG);
}

int main(int argc, char **argv)
{
#define CASE(function)                                                                             \
    {                                                                                              \
#function, function                                                                        \
    }
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {CASE(appends),    CASE(exclusive), CASE(replacing), CASE(coherence),
                 CASE(shared_map), CASE(locks),     CASE(sockets),   CASE(listing),
                 CASE(seeking),    CASE(nesting),   CASE(limits)};
    CHECK(argc == 3 && chdir(argv[1]) == 0);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (strcmp(argv[2], cases[i].name) == 0) {
            cases[i].run();
            return 0;
        }
    }
    give_up(__FILE__, __LINE__, "there is such a case");
}
