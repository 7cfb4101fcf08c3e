/* Which bytes of the backing memory are in live objects. Costs an eighth of the bytes, at any
 * count. */
#include "fuzz/oracle/run.h"
#include "fuzz/script/grow.h"

#include <sys/mman.h>

static uint64_t *words;
static uintptr_t base;
static size_t words_used;

void occupancy_clear(void)
{
    if (words == NULL) {
        size_t size;
        void *map;

        base = (uintptr_t)backing_arena(&size);
        map = mmap(NULL, size / 8 + 8, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        words = must_have(map != MAP_FAILED ? map : NULL);
    }
    memset(words, 0, words_used * sizeof(*words));
    words_used = 0;
}

typedef struct {
    size_t first;
    size_t last;
    uint64_t first_mask;
    uint64_t last_mask;
} span_t;

/* `size` is not 0, and the bytes lie in the arena. */
static span_t span_of(const void *at, size_t size)
{
    size_t from = (uintptr_t)at - base;
    size_t to = from + size - 1;
    span_t span = {from / 64, to / 64, UINT64_MAX << from % 64, UINT64_MAX >> (63 - to % 64)};

    if (span.first == span.last) {
        span.first_mask = span.last_mask = span.first_mask & span.last_mask;
    }
    return span;
}

void occupancy_set(const void *at, size_t size, bool occupied)
{
    span_t span;

    if (size == 0) {
        return;
    }
    span = span_of(at, size);
    words[span.first] =
        occupied ? words[span.first] | span.first_mask : words[span.first] & ~span.first_mask;
    words[span.last] =
        occupied ? words[span.last] | span.last_mask : words[span.last] & ~span.last_mask;
    if (span.last > span.first + 1) {
        memset(&words[span.first + 1], occupied ? 0xff : 0, (span.last - span.first - 1) * 8);
    }
    words_used = span.last >= words_used ? span.last + 1 : words_used;
}

bool occupancy_any(const void *at, size_t size)
{
    span_t span;
    size_t between;

    if (size == 0) {
        return false;
    }
    span = span_of(at, size);
    if ((words[span.first] & span.first_mask) || (words[span.last] & span.last_mask)) {
        return true;
    }
    between = span.last - span.first - (span.last != span.first);
    return between != 0 &&
           (words[span.first + 1] != 0 ||
            memcmp(&words[span.first + 1], &words[span.first + 2], (between - 1) * 8) != 0);
}
