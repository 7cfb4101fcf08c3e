/* What must hold of any bytes that a subject hands out: where they lie, and what they keep. */
#include "fuzz/oracle/run.h"

enum {
    PATTERN_PERIOD = 65521
};

bool is_backed(const void *at, size_t size)
{
    const backing_chunk_t *chunk = size != 0 ? backing_find(at) : NULL;

    return size == 0 || (chunk != NULL && chunk->live &&
                         size <= (size_t)(chunk->start + chunk->size - (const u_char *)at));
}

static void check_place(const region_t *region, const pool_t *pool, const char *signer)
{
    uintptr_t at = (uintptr_t)region->at;

    if (!is_backed(region->at, region->size)) {
        fail_as("bounds", signer,
                "the %s's %zu bytes lie in memory that the subject obtained\nthey %s", region->what,
                region->size, is_backed(region->at, 1) ? "run past its end" : "lie outside it");
    }
    if (occupancy_any(region->at, region->size)) {
        fail_as("overlap", signer, "the %s's %zu bytes are its own\nthey overlap a live object",
                region->what, region->size);
    }
    if (pool == NULL || region == &pool->header) {
        return;
    }
    if (at < (uintptr_t)pool->subject->d.end &&
        at + region->size > (uintptr_t)pool->subject->d.last &&
        (uintptr_t)pool->subject->d.last < (uintptr_t)pool->subject->d.end) {
        fail_as("overlap", signer, "the %s's %zu bytes are its own\nthey overlap d.last..d.end",
                region->what, region->size);
    }
    if (backing_find(region->at)->custom != pool->custom) {
        fail_as("allocator", signer, "the %s comes from its pool's allocator\nfrom another",
                region->what);
    }
}

void claim_into(region_t *region, pool_t *pool, size_t alignment, const char *signer)
{
    uintptr_t at = (uintptr_t)region->at;

    if (at == 0) {
        fail("bounds", "the %s has an address\nNULL", region->what);
    }
    if ((at & (alignment - 1)) != 0) {
        fail_as("alignment", signer, "the %s is aligned to %zu\nto %zu only", region->what,
                alignment, (size_t)(at & -at));
    }
    if (region->size != 0) {
        check_place(region, pool, signer);
    }
    /* While pools are going, their memory comes free in an order that only the subject knows. */
    region->claimed = !run.winding_down;
    occupancy_set(region->at, region->claimed ? region->size : 0, true);
    run.claims++;
}

region_t *claim(pool_t *pool, void *at, size_t size, size_t alignment, const char *what)
{
    region_t *region = run_alloc(sizeof(*region));
    op_code_t code = run.position.code;
    bool own_path = code == OP_PMEMALIGN || code == OP_ALLOC_ALIGNED || code == OP_REALLOC;

    *region = (region_t){.at = at, .size = size, .what = what, .next = pool->regions};
    region->large = size > pool->model->threshold || code == OP_PMEMALIGN;
    claim_into(region, pool, alignment, own_path ? NULL : ALLOCATION);
    pool->regions = region;
    pool->region_count++;
    account_region(pool, region, alignment);
    return region;
}

void unclaim(region_t *region)
{
    occupancy_set(region->at, region->claimed ? region->size : 0, false);
    region->claimed = false;
}

/* No byte is 0, so a stray zeroing always shows. */
static const u_char *pattern(void)
{
    static u_char bytes[PATTERN_PERIOD];
    uint64_t state = 1;

    for (size_t i = bytes[0] != 0 ? PATTERN_PERIOD : 0; i < PATTERN_PERIOD; i++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        bytes[i] = (u_char)(1 + (state >> 40) % 255);
    }
    return bytes;
}

void fill(u_char *subject, u_char *model, size_t size)
{
    size_t offset = (size_t)(++run.claims * 40507 % PATTERN_PERIOD);

    for (size_t done = 0; done < size; offset = 0) {
        size_t step = at_most(size - done, PATTERN_PERIOD - offset);

        memcpy(model + done, pattern() + offset, step);
        memcpy(subject + done, model + done, step);
        done += step;
    }
}

void fill_region(region_t *region, u_char *model)
{
    fill(region->at, model, region->size);
    region->model = model;
    region->compared = region->size;
}

void compare_bytes(const void *subject, const void *model, size_t size, const char *what)
{
    const u_char *actual = subject;
    const u_char *expected = model;
    size_t i = 0;

    if (size == 0 || memcmp(actual, expected, size) == 0) {
        return;
    }
    while (actual[i] == expected[i]) {
        i++;
    }
    fail_as("contents", what, "byte %zu of the %s's %zu is 0x%02x\n0x%02x", i, what, size,
            expected[i], actual[i]);
}

void verify_region(const region_t *region)
{
    if (run.winding_down && region->compared != 0 && !is_backed(region->at, region->size)) {
        fail_as("freed-early", "cleanup",
                "the %s is valid while cleanups run\nits memory was freed", region->what);
    }
    compare_bytes(region->at, region->model, region->compared, region->what);
}

void check_zeroed(const u_char *at, size_t size)
{
    size_t i = 0;

    if (size == 0 || (at[0] == 0 && memcmp(at, at + 1, size - 1) == 0)) {
        return;
    }
    while (at[i] == 0) {
        i++;
    }
    fail_as("zeroing", run.position.code == OP_CALLOC ? NULL : "pcalloc",
            "all %zu bytes are 0\nbyte %zu is 0x%02x", size, i, at[i]);
}

void check_watched(const void *p, const char *where)
{
    if (run.position.mode == MODE_RED_ZONES && backing_exposed(p)) {
        fail_as("unwatched", "asan", "ASan reports an access %s\nit would not", where);
    }
}

void check_red_zones(const region_t *region)
{
    check_watched(region->at + region->size, "just past an object");
    if (region->size != 0) {
        check_watched(region->at - 1, "just before an object");
    }
}
