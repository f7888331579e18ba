#include "index/key.h"

#include <errno.h>

#include "index/node.h"

int key_check(struct span key)
{
    if (key.size > KEY_LIMIT)
        return -ENAMETOOLONG;
    for (bool more = true; more;) {
        const struct span part = span_split(&key, '/', &more);
        if (part.size > NAME_LIMIT)
            return -ENAMETOOLONG;
        if (part.size == 0 ||
            (part.size <= 2 && part.bytes[0] == '.' && part.bytes[part.size - 1] == '.'))
            return -EINVAL;
    }
    return 0;
}
