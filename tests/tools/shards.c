/* shards DIRECTORY FIRST COUNT: writes keys that each lie five directories deep, as pip's do. */
#include <inttypes.h>

#include "support/tool.h"

int main(int argc, char **argv)
{
    CHECK(argc == 4 && chdir(argv[1]) == 0);
    for (uint64_t key = number(argv[2]); key < number(argv[2]) + number(argv[3]); key++) {
        const uint64_t hash = (key + 1) * 0x9e3779b97f4a7c15;
        struct path path = {"."};
        for (int shift = 60; shift > 40; shift -= 4) {
            path = PATH("%.20s/%" PRIx64, path.text, hash >> shift & 15);
            CHECK(mkdir(path.text, 0755) == 0 || errno == EEXIST);
        }
        const int fd = creat(PATH("%.20s/%" PRIu64, path.text, key).text, 0644);
        CHECK(fd >= 0 && write(fd, "x", 1) == 1 && close(fd) == 0);
    }
    return 0;
}
