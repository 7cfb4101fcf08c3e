#include "fuzz/subject/backing.h"

#include "core/sanitizer.h"
#include "fuzz/base/grow.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#define LARGEST_CHUNK ((size_t)1 << (sizeof(void *) == 8 ? 30 : 27))
#define MOST_LIVE (2 * LARGEST_CHUNK)

enum {
    DIRT = 0xa5,
    CANARY = 0xca,
    FREED = 0xdd,
    GAP = 16,
    CLASSES = 4 * 40,
    QUARANTINE = 8 << 20,    /* Freed bytes that wait before any are used again. */
    KEPT_RESIDENT = 16 << 20 /* Of the arena, between runs. */
};

/* A piece of the arena that holds one chunk at a time. */
typedef struct {
    backing_chunk_t chunk;
    unsigned char *base;
    size_t capacity;
    size_t next_free; /* The next slot in its queue, plus 1. */
} slot_t;

typedef struct {
    size_t head; /* A slot's index plus 1, or 0. */
    size_t tail;
} queue_t;

backing_totals_t backing_totals;

static struct {
    unsigned char *base;
    size_t size;
    size_t used;
    slot_t *slots; /* In order of address. */
    size_t capacity;
} arena;

static struct {
    const backing_hooks_t *hooks; /* NULL between runs. */
    void (*when_exhausted)(void);
    fault_plan_t plans[2];
    bool tight;
    bool canaries;
    size_t slot_count;
    size_t last_found;
    size_t freed_bytes;
    queue_t freed[CLASSES];
} run;

unsigned char *backing_arena(size_t *size)
{
    if (arena.base == NULL) {
        void *base = MAP_FAILED;

        for (arena.size = 8 * LARGEST_CHUNK; base == MAP_FAILED && arena.size > KEPT_RESIDENT;) {
            arena.size /= 2;
            base = mmap(NULL, arena.size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        }
        arena.base = must_have(base != MAP_FAILED ? base : NULL);
    }
    *size = arena.size;
    return arena.base;
}

void backing_begin(const backing_hooks_t *hooks, fault_plan_t whole_run, bool uninstrumented)
{
    size_t size;
    unsigned char *base = backing_arena(&size);

    if (arena.used > KEPT_RESIDENT) {
        madvise(base + KEPT_RESIDENT, arena.used - KEPT_RESIDENT, MADV_DONTNEED);
    }
    /* An offset's alignment must not depend on where the arena happens to lie. */
    arena.used = -(uintptr_t)base % (1 << 20);
    memset(&run, 0, sizeof(run));
    run.hooks = hooks;
    run.plans[0] = whole_run;
    run.canaries = !memcheck_present() && (uninstrumented || !asan_present());
    backing_totals = (backing_totals_t){0};
}

void backing_end(void)
{
    run.hooks = NULL;
}

void backing_plan(fault_plan_t plan)
{
    run.plans[1] = (fault_plan_t){plan.at != 0 ? backing_totals.requests + plan.at : 0, plan.rest};
}

void backing_when_exhausted(void (*handler)(void))
{
    run.when_exhausted = handler;
}

void backing_pack_tightly(void)
{
    run.tight = true;
}

static slot_t *slot_at(const void *p)
{
    size_t low = 0;
    size_t high = run.slot_count;

    if (run.last_found < high && (uintptr_t)p - (uintptr_t)arena.slots[run.last_found].base <
                                     arena.slots[run.last_found].capacity) {
        return &arena.slots[run.last_found];
    }
    if (high == 0 || (uintptr_t)p < (uintptr_t)arena.slots[0].base ||
        (uintptr_t)p >= (uintptr_t)arena.base + arena.used) {
        return NULL;
    }
    while (high - low > 1) {
        size_t middle = (low + high) / 2;

        if ((uintptr_t)p < (uintptr_t)arena.slots[middle].base) {
            high = middle;
        } else {
            low = middle;
        }
    }
    run.last_found = low;
    return &arena.slots[low];
}

const backing_chunk_t *backing_find(const void *p)
{
    const slot_t *slot = slot_at(p);

    return slot != NULL && (uintptr_t)p - (uintptr_t)slot->chunk.start < slot->chunk.size
               ? &slot->chunk
               : NULL;
}

__attribute__((weak)) int __asan_address_is_poisoned(void const volatile *p);

bool backing_exposed(const void *p)
{
    return __asan_address_is_poisoned != NULL && !run.tight && !__asan_address_is_poisoned(p);
}

static bool all_are(const unsigned char *bytes, size_t size, unsigned char value)
{
    return size == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0);
}

/* Leaves the slot forbidden, apart from a live chunk. */
static void verify_slot(const slot_t *slot)
{
    const backing_chunk_t *chunk = &slot->chunk;
    unsigned char *end = chunk->start + chunk->size;
    size_t before = (size_t)(chunk->start - slot->base);
    size_t after = slot->capacity - before - chunk->size;

    sanitizer_allow(slot->base, slot->capacity);
    if (!all_are(slot->base, before, CANARY) || !all_are(end, after, CANARY)) {
        run.hooks->on_fault("overrun", "no write outside backing memory",
                            "the bytes beside a backing allocation have changed");
    }
    if (!chunk->live && !all_are(chunk->start, chunk->size, FREED)) {
        run.hooks->on_fault("use-after-free", "no write to freed backing memory",
                            "a freed backing allocation has changed");
    }
    sanitizer_forbid(slot->base, slot->capacity);
    sanitizer_allow(chunk->start, chunk->live ? chunk->size : 0);
}

void backing_verify(void)
{
    for (size_t i = 0; i < run.slot_count && run.canaries; i++) {
        verify_slot(&arena.slots[i]);
    }
}

/* Four classes for each doubling. `*capacity` is a multiple of GAP, and is rounded up. */
static size_t class_of(size_t *capacity)
{
    unsigned shift = (unsigned)(61 - __builtin_clzll((*capacity - 1) | (4 * GAP)));
    size_t steps = (*capacity - 1) >> shift;

    *capacity = (steps + 1) << shift;
    return (size_t)(shift - 4) * 4 + steps;
}

static slot_t *take_slot(size_t needed)
{
    size_t rounded = needed;
    queue_t *queue = &run.freed[class_of(&rounded)];
    size_t capacity = run.tight ? needed : rounded;
    bool room = capacity <= arena.size - arena.used;
    slot_t *slot = queue->head != 0 ? &arena.slots[queue->head - 1] : NULL;

    if (slot != NULL && slot->capacity >= needed &&
        (run.tight || !room || run.freed_bytes > QUARANTINE)) {
        queue->head = slot->next_free;
        run.freed_bytes -= slot->capacity;
        if (run.canaries) {
            verify_slot(slot);
        }
        return slot;
    }
    if (!room) {
        return NULL;
    }
    arena.slots = room_for_one(arena.slots, run.slot_count, &arena.capacity, sizeof(slot_t));
    slot = &arena.slots[run.slot_count++];
    *slot = (slot_t){.base = arena.base + arena.used, .capacity = capacity};
    arena.used += capacity;
    return slot;
}

static bool planned_failure(void)
{
    uint64_t number = ++backing_totals.requests;

    for (size_t i = 0; i < 2; i++) {
        const fault_plan_t *plan = &run.plans[i];

        if (plan->at != 0 && (number == plan->at || (plan->rest && number > plan->at))) {
            return true;
        }
    }
    return false;
}

static void *allocate(size_t size, size_t alignment, bool custom)
{
    size_t padding = run.tight ? alignment - GAP : 2 * alignment + GAP;
    slot_t *slot = NULL;
    uintptr_t start;

    if (run.hooks != NULL && !planned_failure()) {
        if (size <= LARGEST_CHUNK && alignment <= LARGEST_CHUNK / 4 &&
            size <= MOST_LIVE - backing_totals.live_bytes) {
            slot = take_slot((size + (size == 0) + GAP - 1) / GAP * GAP + padding);
        }
        if (slot == NULL && run.when_exhausted != NULL) {
            run.when_exhausted();
        }
    }
    if (slot == NULL) {
        backing_totals.failures++;
        errno = ENOMEM;
        return NULL;
    }
    start = ((uintptr_t)slot->base + (run.tight ? 0 : GAP) + alignment - 1) & -alignment;
    start |= run.tight ? 0 : alignment; /* An odd multiple: aligned this well and no better. */
    slot->chunk = (backing_chunk_t){(unsigned char *)start, size, true, custom};

    sanitizer_allow(slot->base, slot->capacity);
    if (run.canaries) {
        memset(slot->base, CANARY, slot->capacity);
    }
    memset(slot->chunk.start, DIRT, size);
    sanitizer_forbid(slot->base, slot->capacity);
    sanitizer_allow(slot->chunk.start, size);

    backing_totals.live_bytes += size;
    backing_totals.live_chunks++;
    return slot->chunk.start;
}

static slot_t *live_slot(void *p, bool custom)
{
    slot_t *slot = slot_at(p);
    const char *actual = NULL;

    if (slot == NULL || slot->chunk.start != p) {
        actual = "an address that no backing allocation starts at";
    } else if (!slot->chunk.live) {
        actual = "a backing allocation that was freed before";
    } else if (slot->chunk.custom != custom) {
        actual = "memory from the other allocator";
    }
    if (actual != NULL) {
        run.hooks->on_fault("bad-free", "a live backing allocation is freed", actual);
        abort();
    }
    return slot;
}

static void release(slot_t *slot)
{
    size_t rounded = slot->capacity;
    queue_t *queue = &run.freed[class_of(&rounded)];
    size_t number = (size_t)(slot - arena.slots) + 1;

    run.hooks->on_release(slot->chunk.start, slot->chunk.size);
    if (run.canaries) {
        verify_slot(slot);
        memset(slot->chunk.start, FREED, slot->chunk.size);
    }
    slot->chunk.live = false;
    sanitizer_forbid(slot->base, slot->capacity);
    backing_totals.live_bytes -= slot->chunk.size;
    backing_totals.live_chunks--;
    backing_totals.releases++;

    run.freed_bytes += slot->capacity;
    slot->next_free = run.tight ? queue->head : 0;
    if (run.tight || queue->head == 0) {
        queue->head = number;
    } else {
        arena.slots[queue->tail - 1].next_free = number;
    }
    queue->tail = number;
}

void *backing_malloc(size_t size)
{
    return allocate(size, GAP, false);
}

void *backing_calloc(size_t count, size_t size)
{
    size_t total;
    void *p = backing_malloc(__builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total);

    return p != NULL ? memset(p, 0, total) : NULL;
}

/* It always moves, which is the case that callers get wrong. */
void *backing_realloc(void *p, size_t size)
{
    size_t old_size = p != NULL && run.hooks != NULL ? live_slot(p, false)->chunk.size : 0;
    void *moved = backing_malloc(size);

    if (moved != NULL && p != NULL) {
        memcpy(moved, p, old_size < size ? old_size : size);
        backing_free(p);
    }
    return moved;
}

void *backing_memalign(size_t alignment, size_t size)
{
    if (__builtin_popcountll(alignment) != 1) {
        errno = EINVAL;
        return NULL;
    }
    return allocate(size, alignment > GAP ? alignment : GAP, false);
}

int backing_posix_memalign(void **result, size_t alignment, size_t size)
{
    void *p;

    if (alignment < sizeof(void *)) {
        return EINVAL;
    }
    p = backing_memalign(alignment, size);
    if (p == NULL) {
        return errno;
    }
    *result = p;
    return 0;
}

void backing_free(void *p)
{
    if (p != NULL && run.hooks != NULL) {
        release(live_slot(p, false));
    }
}

int backing_close(int fd)
{
    return run.hooks != NULL ? run.hooks->on_close(fd) : close(fd);
}

static void check_access(const void *p, size_t size)
{
    const slot_t *slot = size != 0 && run.hooks != NULL ? slot_at(p) : NULL;
    size_t offset = slot != NULL ? (uintptr_t)p - (uintptr_t)slot->chunk.start : 0;

    if (slot != NULL && !slot->chunk.live) {
        run.hooks->on_fault("use-after-free", "no access to freed backing memory",
                            "memset or memcpy reached into it");
    }
    if (slot != NULL && (offset > slot->chunk.size || size > slot->chunk.size - offset)) {
        run.hooks->on_fault("overrun", "no access outside backing memory",
                            "memset or memcpy ran past a backing allocation");
    }
}

void *backing_memset(void *to, int byte, size_t size)
{
    check_access(to, size);
    return memset(to, byte, size);
}

void *backing_memmove(void *to, const void *from, size_t size)
{
    check_access(to, size);
    check_access(from, size);
    return memmove(to, from, size);
}

void *backing_custom_alloc(void *data, size_t size)
{
    if (data != &backing_totals) {
        run.hooks->on_fault("allocator", "the allocator's own data", "another pointer");
    }
    return allocate(size, GAP, true);
}

void backing_custom_release(void *data, void *p, size_t size)
{
    slot_t *slot = live_slot(p, true);

    if (data != &backing_totals || slot->chunk.size != size) {
        run.hooks->on_fault("allocator", "the allocator's own data, and the size that it gave",
                            "something else");
    }
    /* An allocator may keep its own records in what it gets back. */
    memset(p, FREED, size);
    release(slot);
}
