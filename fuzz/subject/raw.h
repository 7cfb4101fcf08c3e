/* libc's memory functions without ASan's checks, which cost time and refuse forbidden bytes. */
#ifndef POOLPROOF_RAW_H
#define POOLPROOF_RAW_H

#include <stddef.h>

typedef struct {
    void *(*set)(void *to, int byte, size_t size);
    void *(*copy)(void *to, const void *from, size_t size);
    int (*compare)(const void *a, const void *b, size_t size);
} raw_t;

extern raw_t raw;

/* Finds the functions behind ASan's. Until it is called, `raw` has the checked ones. */
void raw_open(void);

#endif
