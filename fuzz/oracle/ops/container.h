/* What arrays and lists share. */
#ifndef POOLPROOF_CONTAINER_H
#define POOLPROOF_CONTAINER_H

#include "fuzz/oracle/ops/ops.h"

/* How a container comes to be. */
typedef enum {
    START_CREATE, /* The subject makes the header too. */
    START_INIT,
    START_BY_HAND, /* The caller fills the fields, with storage from ngx_palloc, */
    START_ON_STACK /* or with storage of its own. */
} start_t;

enum {
    LARGEST_STACK = 1 << 24
};

/* Moves a header that the caller owns, and spoils the original. */
static inline void *moved_header(run_t *run, void *header, size_t size)
{
    void *copy = memcpy(caller_memory(run->pool, 1, size), header, size);

    SAY(run, "%s = moved(%s, sizeof(*%s));", name_of_arg(run, 0), name_of_arg(run, 0),
        name_of_arg(run, 0));
    memset(header, 0xee, size);
    return copy;
}

#endif
