/* Large allocations and ngx_pfree. */
#include "support.h"

/* A short list is searched one way and a long one another, so tests try both. */
static const size_t crowds[] = {0, 100};

static ngx_pool_t *crowded_pool(size_t crowd)
{
    ngx_pool_t *pool = new_pool(128);

    while (crowd-- > 0) {
        assert_non_null(ngx_palloc(pool, 200));
    }
    return pool;
}

TEST(pfree_declines_all_but_the_start_of_a_live_large_allocation)
{
    for (size_t i = 0; i < COUNT(crowds); i++) {
        ngx_pool_t *pool = crowded_pool(crowds[i]);
        ngx_pool_t *other = new_pool(128);
        u_char *large = paint(ngx_palloc(pool, LARGE), LARGE, 1);
        void *foreign = ngx_palloc(other, LARGE);
        /* The last one would crash anything that read through it. */
        void *strangers[] = {ngx_palloc(pool, 8), large + 1, large + LARGE, foreign, pool,
                             pool->large,         NULL,      (void *)4096};

        for (size_t j = 0; j < COUNT(strangers); j++) {
            assert_int_equal(ngx_pfree(pool, strangers[j]), NGX_DECLINED);
        }
        assert_painted(large, LARGE, 1);
        assert_int_equal(ngx_pfree(pool, large), NGX_OK);
        assert_int_equal(ngx_pfree(pool, large), NGX_DECLINED);
        assert_int_equal(ngx_pfree(pool, NULL), NGX_DECLINED);
        assert_int_equal(ngx_pfree(other, foreign), NGX_OK);
        finish(other);
        finish(pool);
    }
}

TEST(reset_ends_every_large_allocation)
{
    for (size_t i = 0; i < COUNT(crowds); i++) {
        ngx_pool_t *pool = crowded_pool(crowds[i]);
        void *large = ngx_palloc(pool, LARGE);

        assert_int_equal(ngx_pfree(pool, pool), NGX_DECLINED);
        ngx_reset_pool(pool);
        assert_int_equal(count_large(pool), 0);
        assert_int_equal(ngx_pfree(pool, large), NGX_DECLINED);
        finish(pool);
    }
}

PACKED_TEST(an_address_handed_out_again_is_the_new_allocation)
{
    ngx_pool_t *pool = new_pool(128);
    void *first = ngx_palloc(pool, LARGE);

    assert_int_equal(ngx_pfree(pool, first), NGX_OK);
    assert_ptr_equal(ngx_palloc(pool, LARGE), first);
    assert_int_equal(ngx_pfree(pool, first), NGX_OK);
    assert_int_equal(ngx_pfree(pool, first), NGX_DECLINED);
    finish(pool);
}

TEST(the_public_list_names_each_live_allocation)
{
    ngx_pool_t *pool = new_pool(128);
    void *objects[] = {ngx_palloc(pool, 100), ngx_pmemalign(pool, 1, 256), ngx_pnalloc(pool, 99)};

    assert_int_equal(count_large(pool), 3);
    assert_int_equal(ngx_pfree(pool, objects[0]), NGX_OK);
    assert_ptr_equal(pool->large->alloc, objects[2]);
    assert_ptr_equal(pool->large->next->alloc, objects[1]);
    assert_null(pool->large->next->next);
    finish(pool);
}

TEST(many_allocations_can_be_freed_and_replaced_in_any_order)
{
    void *objects[1009];
    ngx_pool_t *pool = new_pool(128);

    for (size_t i = 0; i < COUNT(objects); i++) {
        objects[i] = paint(ngx_palloc(pool, 100), 100, i);
        assert_int_equal(ngx_pfree(pool, pool), NGX_DECLINED);
    }
    /* The count is prime, so each stride visits every object once. */
    for (size_t step = 0; step < 2 * COUNT(objects); step++) {
        bool replace = step < COUNT(objects);
        size_t i = step * (replace ? 389 : 677) % COUNT(objects);

        assert_painted(objects[i], 100, i);
        assert_int_equal(ngx_pfree(pool, objects[i]), NGX_OK);
        objects[i] = replace ? paint(ngx_palloc(pool, 100), 100, i) : NULL;
    }
    assert_null(pool->large);
    finish(pool);
}

TEST(pfree_works_when_no_memory_is_left)
{
    void *objects[50];
    ngx_pool_t *pool = backed_pool(128);

    for (size_t i = 0; i < COUNT(objects); i++) {
        objects[i] = ngx_palloc(pool, 100);
    }
    backing.fail_from = 1;
    for (size_t i = 0; i < COUNT(objects); i++) {
        assert_int_equal(ngx_pfree(pool, objects[i]), NGX_OK);
    }
    finish(pool);
}

TEST(a_ring_of_buffers_holds_flat_memory)
{
    void *ring[16] = {0};
    ngx_pool_t *pool = backed_pool(128);
    size_t settled = 0;

    for (size_t turn = 0; turn < 5000; turn++) {
        void **slot = &ring[turn % COUNT(ring)];

        assert_int_equal(ngx_pfree(pool, *slot), *slot != NULL ? NGX_OK : NGX_DECLINED);
        *slot = ngx_palloc(pool, 300);
        settled = turn == 100 ? backing.bytes : settled;
    }
    assert_int_equal(backing.bytes, settled);
    finish(pool);
}

PACKED_TEST(only_many_large_allocations_pay_for_an_index_and_a_search_never_does)
{
    void *objects[1000];
    ngx_pool_t *pool = backed_pool(128);
    size_t chunks = backing.chunks;
    size_t calls;

    for (size_t i = 0; i < COUNT(objects); i++) {
        objects[i] = ngx_palloc(pool, 100);
        assert_int_equal(backing.chunks - chunks, i < 63 ? i + 1 : i + 2);
    }
    calls = backing.calls;
    assert_true(calls < COUNT(objects) + 10);
    for (size_t i = 0; i < COUNT(objects); i++) {
        assert_int_equal(ngx_pfree(pool, objects[i * 7 % COUNT(objects)]), NGX_OK);
    }
    assert_int_equal(backing.calls, calls);
    assert_true(backing.bytes < 2 * COUNT(objects) * sizeof(void *));
    finish(pool);
}

TEST(the_index_stays_true_when_few_allocations_are_left)
{
    void *objects[100];
    ngx_pool_t *pool = new_pool(128);

    for (size_t i = 0; i < COUNT(objects); i++) {
        objects[i] = ngx_palloc(pool, 100);
    }
    for (size_t i = 1; i < COUNT(objects); i++) {
        assert_int_equal(ngx_pfree(pool, objects[i]), NGX_OK);
    }
    assert_non_null(ngx_palloc(pool, 100));
    for (size_t i = 1; i < COUNT(objects); i++) {
        assert_non_null(ngx_palloc(pool, 100));
        assert_null(ngxpool_check(pool));
    }
    finish(pool);
}

int main(void)
{
    return run_all_tests();
}
