/*
 * All that the library says to ASan and Valgrind. Both are found at run time, so one build serves
 * every client: ASan through weak symbols, Valgrind through client requests, which do nothing on a
 * real processor. Define NGXPOOL_NO_VALGRIND to leave Valgrind's headers out even where they exist.
 */
#ifndef NGXPOOL_SANITIZER_H
#define NGXPOOL_SANITIZER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if !defined(NGXPOOL_NO_VALGRIND) && !defined(NVALGRIND) && __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#define MEMCHECK_FORBID(p, size) (void)VALGRIND_MAKE_MEM_NOACCESS(p, size)
#define MEMCHECK_ALLOW(p, size) (void)VALGRIND_MAKE_MEM_UNDEFINED(p, size)

/* Only Memcheck answers this request. Profilers such as Callgrind should see the packed layout. */
static inline bool memcheck_present(void)
{
    char byte = 0;
    char bits = 0;

    return VALGRIND_GET_VBITS(&byte, &bits, 1) != 0;
}
#else
#define MEMCHECK_FORBID(p, size) (void)0
#define MEMCHECK_ALLOW(p, size) (void)0

/* Memcheck watches malloc without being told, so red zones are still worth switching on. */
static inline bool memcheck_present(void)
{
    const char *preload = getenv("LD_PRELOAD");

    return preload != NULL && strstr(preload, "vgpreload_memcheck") != NULL;
}
#endif

/* Whether the library itself is compiled for ASan, as it is for fuzzing. */
#ifdef __has_feature
#define SANITIZER_BUILD __has_feature(address_sanitizer)
#else
#define SANITIZER_BUILD 0
#endif

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): ASan's names. */
__attribute__((weak)) void __asan_poison_memory_region(void const volatile *p, size_t size);
__attribute__((weak)) void __asan_unpoison_memory_region(void const volatile *p, size_t size);
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static inline bool asan_present(void)
{
    return __asan_poison_memory_region != NULL;
}

static inline bool sanitizer_present(void)
{
    return asan_present() || memcheck_present();
}

/* Any access to these bytes is now an error. */
static inline void sanitizer_forbid(void *p, size_t size)
{
    if (asan_present()) {
        __asan_poison_memory_region(p, size);
    }
    MEMCHECK_FORBID(p, size);
}

/* These bytes are usable again, and uninitialised. */
static inline void sanitizer_allow(void *p, size_t size)
{
    if (asan_present()) {
        __asan_unpoison_memory_region(p, size);
    }
    MEMCHECK_ALLOW(p, size);
}

/*
 * Whether malloc may be asked for this much. For an absurd size ASan ends the program and Valgrind
 * reports an error, where the caller is owed a plain NULL.
 */
static inline bool sanitizer_tolerates(uint64_t size)
{
    return size <= (asan_present() ? UINT32_MAX * UINT64_C(128) : (uint64_t)PTRDIFF_MAX);
}

#endif /* NGXPOOL_SANITIZER_H */
