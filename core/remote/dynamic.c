#include "remote/dynamic.h"

#include <dlfcn.h>
#include <errno.h>

#include "base/thread.h"

int dynamic_load(const char *library, const char *const *names, void *functions,
                 struct ebbfs_error *error)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    HOLD_MUTEX(&lock);
    void **slots = functions;
    size_t count = 0;
    while (names[count])
        count++;
    if (slots[count - 1])
        return 0;
    void *loaded = dlopen(library, RTLD_NOW | RTLD_NODELETE);
    for (size_t i = 0; i < count; i++) {
        if (!loaded || !(slots[i] = dlsym(loaded, names[i])))
            return fail(error, -ENOTSUP, "the shared tier needs %s: %s", library, dlerror());
    }
    return 0;
}
