#include "daemon/heap.h"

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/numbers.h"

#define HUGE_PAGE (2 * MIB)

/* A small cache should stay small, so huge pages start only at this address. */
static char *huge_from;

void heap_configure(void)
{
#ifdef __GLIBC__
    /* Otherwise each thread's arena could grow to the size of the whole memory tier. */
    mallopt(M_ARENA_MAX, 1);
    /* A read's buffer is reused, not mapped and faulted in anew each time. */
    mallopt(M_MMAP_THRESHOLD, 2 * HUGE_PAGE);
    mallopt(M_TOP_PAD, 4 * HUGE_PAGE);
    mallopt(M_TRIM_THRESHOLD, 6 * HUGE_PAGE);
#endif
    char *end = sbrk(0);
    huge_from = end + -(uintptr_t)end % HUGE_PAGE + 4 * HUGE_PAGE;
}

void heap_follow_growth(void)
{
    static const char *known_end;
    char *end = sbrk(0);
    if (end != known_end && end > huge_from)
        madvise(huge_from, (size_t)(end - huge_from), MADV_HUGEPAGE);
    known_end = end;
}

void *heap_map_sparse(size_t size)
{
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    madvise(start, size, MADV_NOHUGEPAGE);
    return start;
}
