/* A caller's mistake that would corrupt memory ends the program, as it does in glibc. */
#include "internal.h"

#include <stdio.h>

void ngxpool_misuse(const char *what, const void *where)
{
    /* No log is used: the pool that names one is the very thing in doubt. */
    (void)fprintf(stderr, "ngxpool: %s (%p)\n", what, where);
    abort();
}
