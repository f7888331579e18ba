/* keys STORE set KEY | get KEY | extended KEY NAME: the library, for the shell. A set takes its
 * value from standard input, and gives it the extended data origin=library. */
#include "ebbfs.h"
#include "support/stamped.h"

int main(int argc, char **argv)
{
    static char input[STAMPED_LIMIT];
    struct ebbfs *cache;
    struct ebbfs_error error;
    struct ebbfs_value *value = NULL;
    CHECK(argc >= 4);
    if (ebbfs_open(argv[1], NULL, &cache, &error) < 0)
        return fprintf(stderr, "%s\n", error.message) > 0;

    const struct ebbfs_item item = {
        .extended_name = "origin", .extended_bytes = "library", .extended_size = 7};
    int result;
    if (strcmp(argv[2], "set") == 0)
        result = ebbfs_set_item(cache, argv[3], input,
                                read_to_end(STDIN_FILENO, input, sizeof input), &item);
    else if (strcmp(argv[2], "get") == 0)
        result = ebbfs_get(cache, argv[3], &value);
    else
        result = ebbfs_get_extended(cache, argv[3], argv[4], &value);
    if (value)
        fwrite(ebbfs_value_bytes(value), 1, ebbfs_value_size(value), stdout);
    else if (result < 0)
        fprintf(stderr, "%s\n", strerror(-result));
    ebbfs_value_release(value);
    return ebbfs_close(cache, NULL) < 0 || result < 0;
}
