/* units DIRECTORY churn COUNT [PID] | verify
 *
 * Two processes unpack packages in staging directories and rename them into packages/, while two
 * read them. With a PID, that daemon is killed partway. A package must be whole or absent. */
#include <dirent.h>
#include <signal.h>
#include <sys/mman.h>

#include "support/stamped.h"

enum {
    FILES = 6
};

static uint64_t count;
static struct {
    _Atomic uint64_t renamed;
    _Atomic uint64_t found_whole;
    _Atomic int writers;
    _Atomic bool killed;
} * shared;

static void stop_if_killed(void)
{
    if (shared->killed)
        _exit(0);
}

static void unpack(int writer)
{
    for (uint64_t i = 0; i < count; i++, shared->renamed++) {
        const struct path name = PATH("%d-%d-%ju", getpid(), writer, (uintmax_t)i);
        const struct path staging = PATH("staging%.99s", name.text);
        bool done = mkdir(staging.text, 0755) == 0 &&
                    mkdir(PATH("%.99s/lib", staging.text).text, 0755) == 0;
        for (int file = 0; file < FILES && done; file++) {
            const int fd = open(PATH("%.99s/%s%d", staging.text, file % 2 ? "lib/" : "", file).text,
                                O_WRONLY | O_CREAT, 0644);
            done = fd >= 0 && stamped_write(fd, (struct stamp){file, file == 3 ? 30000 : 100}) &&
                   close(fd) == 0;
        }
        done = done && rename(staging.text, PATH("packages/%.99s", name.text).text) == 0;
        stop_if_killed();
        CHECK(done);
    }
    shared->writers--;
}

/* Names are never reused, so a package that is there after a file was missed was there without it.
 */
static void read_packages(void)
{
    DIR *packages = opendir("packages");
    for (const struct dirent *entry; packages && (entry = readdir(packages));) {
        int found = 0;
        for (struct stamp stamp; entry->d_name[0] != '.' && found < FILES; found++) {
            const int fd =
                open(PATH("packages/%s/%s%d", entry->d_name, found % 2 ? "lib/" : "", found).text,
                     O_RDONLY);
            const bool whole =
                fd >= 0 && stamped_read(fd, &stamp) && stamp.version == (uint64_t)found;
            const bool absent = fd < 0 && access(PATH("packages/%s", entry->d_name).text, F_OK) < 0;
            stop_if_killed();
            CHECK(whole || absent);
            if (absent)
                break;
            close(fd);
        }
        shared->found_whole += found == FILES;
    }
    stop_if_killed();
    CHECK(packages && closedir(packages) == 0);
}

static void work(int child)
{
    if (child < 2)
        unpack(child);
    while (child >= 2 && shared->writers > 0)
        read_packages();
}

int main(int argc, char **argv)
{
    CHECK(argc >= 3 && chdir(argv[1]) == 0);
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(shared != MAP_FAILED);
    if (argc == 3) {
        read_packages();
    } else {
        count = number(argv[3]) * (argc == 5 ? 1000 : 1);
        shared->writers = 2;
        start_children(4, work);
    }
    if (argc == 5) {
        for (; shared->renamed < number(argv[3]); usleep(1000))
            CHECK(waitpid(-1, NULL, WNOHANG) == 0);
        shared->killed = true;
        CHECK(kill((pid_t)number(argv[4]), SIGKILL) == 0);
    }
    await_children();
    printf("%ju\n", (uintmax_t)shared->found_whole);
    return 0;
}
