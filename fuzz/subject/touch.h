/*
 * Counts the blocks that a subject looks at, by taking away their pages until it does. Unlike a
 * time, the count is the same on a busy machine.
 */
#ifndef POOLPROOF_TOUCH_H
#define POOLPROOF_TOUCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    TOUCH_MOST_PAGES = 4096
};

/* Pages of the backing memory. Zero `count` to empty it. */
typedef struct {
    size_t count;
    uintptr_t pages[TOUCH_MOST_PAGES];
} pages_t;

/* Adds the first page of the live chunk that `p` lies in, if there is one and there is room. */
void touch_add(pages_t *pages, const void *p);

/* Starts counting. Returns false where that cannot be done, as under Valgrind. */
bool touch_begin(const pages_t *pages);

/* Gives the pages back, and returns how many of them were used since touch_begin. */
size_t touch_end(void);

#endif
