/*
 * What a loaded subject gets in place of the functions of libc and C++ that take or return memory.
 *
 * During its set-up and its runs they use the backing memory. At other times, and for a subject
 * with POOLPROOF_OWN_BACKING, they do what the originals do.
 */
#ifndef POOLPROOF_STAND_INS_H
#define POOLPROOF_STAND_INS_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name;
    void (*address)(void);
} stand_in_t;

#define STAND_IN(name, function)         \
    {                                    \
        name, (void (*)(void))(function) \
    }

/* The address under `name` in a table that ends with a NULL name; or 0. */
uintptr_t stand_in_among(const stand_in_t *table, const char *name);

/* The stand-in for a function of libc; 0 for a name that has none. */
uintptr_t stand_in_for_libc(const char *name);

/* The same for C++'s operators new and delete. `library` is a handle that has a C++ runtime. */
uintptr_t stand_in_for_cxx(const char *name, void *library);

/* Two of them. The second also takes what libc itself allocated. */
int stand_in_posix_memalign(void **result, size_t alignment, size_t size);
void stand_in_free(void *p);

#endif
