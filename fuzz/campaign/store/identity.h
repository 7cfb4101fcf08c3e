/*
 * Tells whether two files are one subject. A subject may be rebuilt or moved, and hosts keep it in
 * different places. But many a pool is called pool.so.
 */
#ifndef POOLPROOF_IDENTITY_H
#define POOLPROOF_IDENTITY_H

#include "fuzz/base/files.h"

typedef struct {
    path_t path; /* Empty for the built-in subject. */

    /* Both are empty where a campaign did not record them. */
    digest_t contents;
    digest_t exports; /* Of the names of its functions, which a rebuild seldom changes. */
} identity_t;

typedef enum {
    MATCH_NONE,
    MATCH_LIKELY, /* One of the files is not here, and nothing speaks against it. */
    MATCH_SURE
} match_t;

/* Reads the file. `path` is absolute, or NULL for the built-in subject. */
identity_t identity_of(const char *path);

match_t identity_match(const identity_t *a, const identity_t *b);

#endif
