/* Ways past the checks of ASan and Memcheck, where they would only cost time or be wrong. */
#ifndef POOLPROOF_RAW_H
#define POOLPROOF_RAW_H

#include <stdbool.h>
#include <stddef.h>

/* libc's memory functions, which may touch bytes that are forbidden to ASan. */
typedef struct {
    void *(*set)(void *to, int byte, size_t size);
    void *(*copy)(void *to, const void *from, size_t size);
    int (*compare)(const void *a, const void *b, size_t size);
} raw_t;

extern raw_t raw;

/* Finds the functions behind ASan's. Until it is called, `raw` has the checked ones. */
void raw_open(void);

/* Switches Memcheck's reports for this thread off, or on again. */
void raw_mute_memcheck(bool muted);

#endif
