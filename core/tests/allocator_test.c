/* Pools on a caller's allocator. Many other files use one too, to count and to fail. */
#include "support.h"

static struct {
    _Alignas(NGX_POOL_ALIGNMENT) u_char bytes[1 << 17];
    size_t used;
    size_t live;
} arena;

/* Chunks lie back to back here, which no heap would give us. */
static void *arena_alloc(void *data, size_t size)
{
    u_char *p = arena.bytes + arena.used;

    assert_null(data);
    assert_true(size <= sizeof(arena.bytes) - arena.used);
    arena.used += ngx_align(size, (size_t)NGX_POOL_ALIGNMENT);
    arena.live += size;
    return p;
}

static void arena_release(void *data, void *p, size_t size)
{
    assert_null(data);
    memset(p, 0xdd, size);
    arena.live -= size;
}

static const ngxpool_allocator_t on_arena = {arena_alloc, arena_release, NULL};

static void assert_in_arena(const void *p)
{
    assert_true((uintptr_t)p - (uintptr_t)arena.bytes < arena.used);
}

TEST(all_memory_of_a_tree_comes_from_the_allocator_and_bypasses_the_cache)
{
    ngx_pool_t *pools[2];

    ngxpool_cache_trim();
    arena.used = 0;
    pools[0] = ngxpool_create_with(256, &test_log, &on_arena);
    pools[1] = ngxpool_create_child(pools[0], 256);
    for (size_t i = 0; i < COUNT(pools); i++) {
        assert_in_arena(pools[i]);
        for (size_t size = 1; size < 2000; size *= 2) {
            assert_in_arena(ngx_palloc(pools[i], size));
            assert_in_arena(ngxpool_realloc(pools[i], ngx_pmemalign(pools[i], 1, 64), 1, size));
        }
    }
    finish(pools[0]);
    assert_int_equal(arena.live, 0);
    assert_int_equal(ngxpool_cache_size(), 0);
}

PACKED_TEST(a_large_allocation_right_behind_a_full_block_is_not_mistaken_for_its_end)
{
    for (size_t size = 0; size <= 1; size++) {
        ngx_pool_t *pool = ngxpool_create_with(256, &test_log, &on_arena);
        void *large = ngx_pmemalign(pool, size, 1);

        pool->d.last = pool->d.end;
        assert_int_equal(ngx_pfree(pool, ngx_pnalloc(pool, 0)), NGX_DECLINED);
        assert_int_equal(ngx_pfree(pool, large), NGX_OK);
        finish(pool);
    }
}

TEST(the_allocator_is_copied)
{
    ngxpool_allocator_t allocator = {backing_alloc, backing_release, &backing};
    ngx_pool_t *pool = ngxpool_create_with(256, &test_log, &allocator);

    memset(&allocator, 0, sizeof(allocator));
    assert_non_null(ngx_palloc(pool, LARGE));
    assert_true(backing.bytes > LARGE);
    finish(pool);
}

TEST(no_allocator_means_the_heap_and_half_of_one_is_refused)
{
    ngxpool_allocator_t halves[] = {{backing_alloc, NULL, &backing}, {NULL, backing_release, NULL}};
    ngx_pool_t *pool = ngxpool_create_with(256, &test_log, NULL);

    paint(ngx_palloc(pool, LARGE), LARGE, 0);
    finish(pool);
    assert_refused(ngxpool_create_with(256, &test_log, &halves[0]), 256);
    assert_refused(ngxpool_create_with(256, &test_log, &halves[1]), 256);
    assert_int_equal(backing.calls, 0);
}

int main(void)
{
    return run_all_tests();
}
