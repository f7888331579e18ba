/* Many calls from one process, far faster than the shell could make them.
 *
 *   flood DIRECTORY write KEYS SIZE   writes k0, k1 and so on
 *   flood DIRECTORY read KEYS READS   reads those keys in turn, and verifies them
 *   flood DIRECTORY miss FIRST COUNT  opens names that are not there, each once */
#include "support/stamped.h"

int main(int argc, char **argv)
{
    CHECK(argc == 5 && chdir(argv[1]) == 0);
    const uint64_t a = number(argv[3]);
    const uint64_t b = number(argv[4]);
    const bool writes = strcmp(argv[2], "write") == 0;
    const bool misses = strcmp(argv[2], "miss") == 0;
    for (uint64_t i = 0; i < (writes ? a : b); i++) {
        if (misses) {
            CHECK_FAILS(open(PATH("absent%ju", (uintmax_t)(a + i)).text, O_RDONLY), ENOENT);
            continue;
        }
        struct stamp stamp = {i % a, b};
        const int fd = open(PATH("k%ju", (uintmax_t)(i % a)).text,
                            writes ? O_WRONLY | O_CREAT | O_TRUNC : O_RDONLY, 0644);
        CHECK(fd >= 0);
        CHECK(writes ? stamped_write(fd, stamp)
                     : stamped_read(fd, &stamp) && stamp.version == i % a);
        CHECK(close(fd) == 0);
    }
    return 0;
}
