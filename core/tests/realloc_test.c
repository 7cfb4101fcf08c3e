/* ngxpool_realloc. */
#include "support.h"

static void assert_resizes(ngx_pool_t *pool, size_t from, size_t to, bool newest)
{
    void *p = paint(ngx_palloc(pool, from), from, 1);
    void *later = newest ? NULL : paint(ngx_palloc(pool, 8), 8, 2);
    bool large = from > pool->max || to > pool->max;

    p = ngxpool_realloc(pool, p, from, to);
    assert_painted(p, from < to ? from : to, 1);
    assert_aligned(paint(p, to, 3), NGX_ALIGNMENT);
    memset(ngx_pnalloc(pool, 16), 0, 16);
    assert_painted(p, to, 3);
    assert_painted(later, newest ? 0 : 8, 2);
    assert_int_equal(count_large(pool), large);
    assert_int_equal(ngx_pfree(pool, p), large ? NGX_OK : NGX_DECLINED);
    finish(pool);
}

TEST(contents_survive_between_any_two_sizes)
{
    const size_t max = 512 - sizeof(ngx_pool_t);
    const size_t sizes[] = {0, 1, 100, max, max + 1, 5000, 5001, 20000};

    for (size_t from = 0; from < COUNT(sizes); from++) {
        for (size_t to = 0; to < COUNT(sizes); to++) {
            assert_resizes(new_pool(512), sizes[from], sizes[to], true);
            assert_resizes(new_pool(512), sizes[from], sizes[to], false);
            assert_resizes(backed_pool(512), sizes[from], sizes[to], true);
        }
    }
}

TEST(contents_survive_beyond_the_sizes_that_are_cached)
{
    assert_resizes(new_pool(512), 5000, 1200000, true);
    assert_resizes(new_pool(512), 1200000, 5000, true);
}

TEST(null_allocates)
{
    ngx_pool_t *pool = new_pool(512);

    assert_aligned(paint(ngxpool_realloc(pool, NULL, 0, 30), 30, 0), NGX_ALIGNMENT);
    assert_int_equal(ngx_pfree(pool, ngxpool_realloc(pool, NULL, 0, LARGE)), NGX_OK);
    finish(pool);
}

PACKED_TEST(the_newest_object_grows_and_shrinks_in_place_in_any_block)
{
    ngx_pool_t *pool = new_pool(512);

    for (int block = 0; block < 3; block++) {
        u_char *p = ngx_pnalloc(pool, 10);

        assert_ptr_equal(ngxpool_realloc(pool, p, 10, 200), p);
        assert_ptr_equal(pool->d.last, p + 200);
        assert_ptr_equal(ngxpool_realloc(pool, p, 200, 3), p);
        assert_ptr_equal(pool->d.last, p + 3);
        start_next_block(pool);
    }
    finish(pool);
}

PACKED_TEST(an_older_object_shrinks_where_it_lies)
{
    ngx_pool_t *pool = new_pool(512);
    void *p = ngx_palloc(pool, 100);
    u_char *later = ngx_pnalloc(pool, 1);

    assert_ptr_equal(ngxpool_realloc(pool, p, 100, 10), p);
    assert_ptr_equal(pool->d.last, later + 1);
    finish(pool);
}

TEST(a_large_allocation_can_be_resized_among_many)
{
    void *objects[40];
    ngx_pool_t *pool = new_pool(128);

    for (size_t i = 0; i < COUNT(objects); i++) {
        objects[i] = paint(ngx_pmemalign(pool, 100, (size_t)1 << i % 9), 100, i);
    }
    for (size_t i = 0; i < COUNT(objects); i++) {
        objects[i] = ngxpool_realloc(pool, objects[i], 100, 3000);
        assert_null(ngxpool_check(pool));
    }
    for (size_t i = 0; i < COUNT(objects); i++) {
        assert_painted(objects[i], 100, i);
        assert_int_equal(ngx_pfree(pool, objects[i]), NGX_OK);
    }
    assert_null(pool->large);
    finish(pool);
}

PACKED_TEST(a_large_allocation_that_shrinks_below_half_gives_memory_back)
{
    ngx_pool_t *pool = backed_pool(512);
    void *p = ngx_palloc(pool, 100000);
    size_t held = backing.bytes;

    assert_ptr_equal(ngxpool_realloc(pool, p, 100000, 50000), p);
    assert_non_null(ngxpool_realloc(pool, p, 50000, 49000));
    assert_int_equal(backing.bytes, held - 51000);
    finish(pool);
}

int main(void)
{
    return run_all_tests();
}
