/* Preloaded into a command, this kills it just before the Nth call that changes a folder, where N
 * is KILL_SHIM. Its children are left alone. */
#include <dlfcn.h>
#include <stdlib.h>

static _Atomic long countdown;

/* Not through signal.h, which would declare the calls below in their true shapes. */
static void abort_now(void)
{
    ((int (*)(int))dlsym(RTLD_NEXT, "raise"))(9);
}

__attribute__((constructor)) static void arm(void)
{
    const char *count = getenv("KILL_SHIM");
    countdown = count ? strtol(count, NULL, 10) : 0;
    unsetenv("KILL_SHIM");
}

/* Every argument of these calls fits a register, so one shape serves them all. */
#define INTERPOSE(name)                                                                            \
    int name(long a, long b, long c, long d, long e)                                               \
    {                                                                                              \
        if (--countdown == 0)                                                                      \
            abort_now();                                                                           \
        return ((int (*)(long, long, long, long, long))dlsym(RTLD_NEXT, #name))(a, b, c, d, e);    \
    }

// clang-format off
INTERPOSE(fchmodat) INTERPOSE(linkat) INTERPOSE(mkdirat) INTERPOSE(remove) INTERPOSE(rename)
INTERPOSE(renameat) INTERPOSE(rmdir) INTERPOSE(symlinkat) INTERPOSE(syncfs) INTERPOSE(unlinkat)
    // clang-format on
