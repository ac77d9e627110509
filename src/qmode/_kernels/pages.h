/* Large arrays are read at random, and small pages would cost a walk of the page table each time. */
#ifndef QMODE_PAGES_H
#define QMODE_PAGES_H

#include <stddef.h>
#include <stdint.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

/* Only advice, as NumPy gives for its own arrays: nothing depends on its being taken. */
static inline void qm_prefer_large_pages(void *block, size_t size)
{
#if defined(__linux__) && defined(MADV_HUGEPAGE)
    uintptr_t offset = (uintptr_t)block % 4096;
    if (size >= (size_t)1 << 22)
        (void)madvise((char *)block - offset, size + offset, MADV_HUGEPAGE);
#else
    (void)block;
    (void)size;
#endif
}

#endif
