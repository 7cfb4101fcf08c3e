/* ngxpool_stats and ngxpool_check. */
#include "support.h"

TEST(stats_count_what_the_pool_has)
{
    ngx_pool_t *pool = new_pool(256);
    ngxpool_stats_t stats;

    for (int i = 0; i < 3; i++) {
        assert_non_null(ngx_palloc(pool, LARGE));
        assert_non_null(ngx_palloc(pool, pool->max));
    }
    on_cleanup(pool, NULL, NULL);
    on_cleanup(pool, note, "");
    assert_non_null(ngxpool_create_child(ngxpool_create_child(pool, 0), 0));
    stats = ngxpool_stats(pool);
    assert_int_equal(stats.blocks, count_blocks(pool));
    assert_int_equal(stats.large_allocations, 3);
    assert_int_equal(stats.cleanups, 2);
    assert_int_equal(stats.children, 1);
    finish(pool);
}

TEST(bytes_in_use_are_the_bytes_handed_out)
{
    ngx_pool_t *pool = new_pool(256);

    for (int round = 0; round < 2; round++) {
        size_t total = 0;

        for (size_t i = 0; i < 100; i++) {
            assert_int_equal(ngxpool_stats(pool).bytes_in_use, total);
            assert_non_null(ngx_pnalloc(pool, i * 37 % 300));
            assert_int_equal(ngx_pfree(pool, ngx_palloc(pool, LARGE)), NGX_OK);
            total += i * 37 % 300;
        }
        ngx_reset_pool(pool);
    }
    finish(pool);
}

TEST(bytes_held_are_the_bytes_taken_from_the_allocator)
{
    ngx_pool_t *pool = backed_pool(256);
    ngx_pool_t *child = ngxpool_create_child(pool, 512);

    for (size_t i = 0; i < 100; i++) {
        assert_non_null(ngx_palloc(i % 3 ? pool : child, i * 37 % 600));
        assert_int_equal(ngx_pfree(pool, NULL), NGX_DECLINED);
        assert_int_equal(ngxpool_stats(pool).tree_bytes_held, backing.bytes);
        assert_int_equal(ngxpool_stats(pool).bytes_held + ngxpool_stats(child).bytes_held,
                         backing.bytes);
    }
    ngx_reset_pool(pool);
    assert_int_equal(ngxpool_stats(pool).bytes_held, backing.bytes);
    finish(pool);
}

static void assert_broken(const ngx_pool_t *pool, const char *part)
{
    const char *text = ngxpool_check(pool);

    assert_non_null(strstr(text != NULL ? text : "", part));
}

TEST(check_names_what_a_caller_broke)
{
    ngx_pool_t *pool = new_pool(256);
    u_char *last = pool->d.last;
    ngx_pool_large_t *newest;

    pool->d.last = pool->d.end + 1;
    assert_broken(pool, "d.last");
    pool->d.last = (u_char *)pool;
    assert_broken(pool, "d.last");
    pool->d.last = last;

    assert_true(ngx_palloc(pool, LARGE) != NULL && ngx_palloc(pool, LARGE + 1) != NULL);
    newest = pool->large;
    pool->large = newest->next;
    assert_broken(pool, "large allocations");
    pool->large = newest;
    finish(pool);
}

TEST(check_finds_a_large_allocation_that_the_index_has_lost)
{
    ngx_pool_t *pool = new_pool(128);
    void *newest = NULL;

    for (int i = 0; i < 100; i++) {
        newest = ngx_palloc(pool, 100);
    }
    pool->large->alloc = pool->large->next->alloc;
    assert_broken(pool, "large allocations");
    pool->large->alloc = newest;
    finish(pool);
}

int main(void)
{
    return run_all_tests();
}
