/* A copy of some stretches of memory, to put them back later. */
#ifndef POOLPROOF_IMAGE_H
#define POOLPROOF_IMAGE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    struct image_span *spans;
    size_t count;
} image_t;

/*
 * Adds these bytes as they are now. If they are `anonymous` memory, pages that nobody has touched
 * cost nothing to keep, and little to put back.
 */
void image_add(image_t *image, void *start, size_t size, bool anonymous);

/* Puts all the bytes back. They must be writable. */
void image_restore(const image_t *image);

/* Whether the copy holds this pointer. Costs a search of all of it. */
bool image_holds(const image_t *image, const void *pointer);

/* Frees the copy, and leaves the image empty. */
void image_clear(image_t *image);

#endif
