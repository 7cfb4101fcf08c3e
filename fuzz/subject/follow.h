/*
 * Follows a subject into the libraries that it brings. Each has its imports pointed at our
 * stand-ins, before its constructors run, and its variables handed to rewind.h.
 */
#ifndef POOLPROOF_FOLLOW_H
#define POOLPROOF_FOLLOW_H

#include <stdbool.h>

typedef struct {
    bool uses_our_log; /* It gets our ngx_log_error_core. */
    bool maps;         /* One of its files imports mmap. */
    bool commits;      /* One imports mprotect. */
    const char *cause; /* Why it cannot be followed, or NULL. */
} followed_t;

/* The next file to be loaded is a subject. That and all later ones are to be followed. */
void follow_start(void);

/* Follows the files that were loaded since the last call. */
void follow_new_files(void);

/* Call it once the subject is set up. Files that are loaded after it are left alone. */
followed_t follow_finish(void);

#endif
