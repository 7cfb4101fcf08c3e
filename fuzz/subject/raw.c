#include "fuzz/subject/raw.h"

#include "core/sanitizer.h"
#include "fuzz/base/grow.h"

#include <dlfcn.h>

raw_t raw = {memset, memcpy, memcmp};

void raw_open(void)
{
    void *libc = asan_present() ? dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD) : NULL;

    /* Without glibc, ASan is part of the program, and libc comes next. */
    libc = libc != NULL ? libc : RTLD_NEXT;
    if (asan_present()) {
        raw.set = (__typeof__(raw.set))must_have(dlsym(libc, "memset"));
        raw.copy = (__typeof__(raw.copy))must_have(dlsym(libc, "memmove"));
        raw.compare = (__typeof__(raw.compare))must_have(dlsym(libc, "memcmp"));
    }
}

void raw_mute_memcheck(bool muted)
{
#ifdef VALGRIND_DISABLE_ERROR_REPORTING
    if (muted) {
        VALGRIND_DISABLE_ERROR_REPORTING;
    } else {
        VALGRIND_ENABLE_ERROR_REPORTING;
    }
#endif
    (void)muted;
}
