#include "fuzz/subject/image.h"

#include "core/sanitizer.h"
#include "fuzz/base/grow.h"
#include "fuzz/subject/raw.h"

#include <sys/mman.h>
#include <unistd.h>

enum {
    STRIDE = 256 << 10, /* Copying this much costs about as much as a system call and its faults. */
    SMALLEST_PAGE = 4096
};

struct image_span {
    unsigned char *start;
    size_t size;
    void *copy; /* NULL for untouched pages. */
};

static void add_copy(image_t *image, unsigned char *start, size_t size)
{
    if (size != 0) {
        void *copy = raw.copy(must_have(malloc(size)), start, size);

        *APPEND(image->spans, image->count) = (struct image_span){start, size, copy};
    }
}

static bool is_untouched(unsigned char *stride)
{
    static const unsigned char none[STRIDE / SMALLEST_PAGE];
    unsigned char resident[sizeof(none)] = {0};

    return mincore(stride, STRIDE, resident) == 0 && memcmp(resident, none, sizeof(none)) == 0;
}

void image_add(image_t *image, void *start, size_t size, bool anonymous)
{
    unsigned char *end = (unsigned char *)start + size;
    unsigned char *done = start;
    unsigned char *at = done + -(uintptr_t)start % STRIDE;

    while (anonymous && end - at >= STRIDE) {
        unsigned char *from = at;

        while (end - at >= STRIDE && is_untouched(at)) {
            at += STRIDE;
        }
        if (at != from) {
            add_copy(image, done, (size_t)(from - done));
            *APPEND(image->spans, image->count) =
                (struct image_span){from, (size_t)(at - from), NULL};
            done = at;
        }
        at += STRIDE;
    }
    add_copy(image, done, (size_t)(end - done));
}

void image_restore(const image_t *image)
{
    for (size_t i = 0; i < image->count; i++) {
        const struct image_span *span = &image->spans[i];

        if (span->copy != NULL) {
            raw.copy(span->start, span->copy, span->size);
        } else {
            madvise(span->start, span->size, MADV_DONTNEED);
        }
    }
}

bool image_holds(const image_t *image, const void *pointer)
{
    /* Memcheck and MSan would report the comparison of bytes that the subject never set. */
    for (size_t i = 0; i < image->count && !sanitizer_sees_uninitialised(); i++) {
        const struct image_span *span = &image->spans[i];

        if (span->copy != NULL && memmem(span->copy, span->size, &pointer, sizeof(pointer))) {
            return true;
        }
    }
    return false;
}

void image_clear(image_t *image)
{
    for (size_t i = 0; i < image->count; i++) {
        free(image->spans[i].copy);
    }
    free(image->spans);
    *image = (image_t){0};
}
