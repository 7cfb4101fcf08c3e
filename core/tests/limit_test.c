/* Byte limits. */
#include "support.h"

enum {
    LIMIT = 100000
};

static size_t tree_held(const ngx_pool_t *pool)
{
    return ngxpool_stats(pool).tree_bytes_held;
}

static void exhaust(ngx_pool_t *pool, size_t size)
{
    for (size_t total = 0; ngx_palloc(pool, size) != NULL; total += size) {
        assert_true(total < 10 * LIMIT);
    }
    assert_refused(NULL, size);
}

TEST(a_limit_is_approached_and_never_passed)
{
    for (size_t size = 40; size < 5000; size *= 11) {
        ngx_pool_t *pool = new_pool(1024);

        assert_int_equal(ngxpool_set_limit(pool, LIMIT), NGX_OK);
        for (int round = 0; round < 2; round++) {
            exhaust(pool, size);
            assert_in_range(tree_held(pool), LIMIT - size - 2048, LIMIT);
            ngx_reset_pool(pool);
        }
        finish(pool);
    }
}

TEST(a_limit_is_exact)
{
    ngx_pool_t *pool = backed_pool(256);
    void *large = ngx_palloc(pool, LARGE);
    size_t needed = backing.bytes;

    assert_int_equal(ngx_pfree(pool, large), NGX_OK);
    assert_int_equal(ngxpool_set_limit(pool, needed - 1), NGX_OK);
    assert_refused(ngx_palloc(pool, LARGE), LARGE);
    assert_int_equal(ngxpool_set_limit(pool, needed), NGX_OK);
    assert_non_null(ngx_palloc(pool, LARGE));
    finish(pool);
}

TEST(a_limit_below_what_is_held_takes_nothing_away_and_can_be_lifted)
{
    ngx_pool_t *pool = new_pool(1024);
    void *large = paint(ngx_palloc(pool, LARGE), LARGE, 1);

    assert_int_equal(ngxpool_set_limit(pool, 0), NGX_OK);
    assert_refused(ngx_palloc(pool, LARGE), LARGE);
    assert_refused(ngxpool_realloc(pool, large, LARGE, LIMIT), LIMIT);
    assert_refused(ngxpool_create_child(pool, 256), 256);
    assert_painted(large, LARGE, 1);
    if (packed) {
        assert_non_null(ngx_palloc(pool, 100));
    }
    assert_int_equal(ngxpool_set_limit(pool, NGXPOOL_NO_LIMIT), NGX_OK);
    assert_non_null(ngx_palloc(pool, LIMIT));
    finish(pool);
}

TEST(freeing_and_shrinking_make_room)
{
    ngx_pool_t *pool = new_pool(256);

    assert_int_equal(ngxpool_set_limit(pool, LIMIT), NGX_OK);
    for (int i = 0; i < 20; i++) {
        void *p = ngx_palloc(pool, 70000);

        assert_refused(ngx_palloc(pool, 70000), 70000);
        p = ngxpool_realloc(pool, p, 70000, 5000);
        assert_int_equal(ngx_pfree(pool, ngx_palloc(pool, 70000)), NGX_OK);
        assert_int_equal(ngx_pfree(pool, ngxpool_realloc(pool, p, 5000, 70000)), NGX_OK);
    }
    finish(pool);
}

TEST(a_limit_covers_children_made_before_and_after_it)
{
    ngx_pool_t *root = new_pool(256);
    ngx_pool_t *before = ngxpool_create_child(ngxpool_create_child(root, 256), 256);
    ngx_pool_t *after;

    assert_non_null(ngx_palloc(before, LIMIT / 2));
    assert_int_equal(ngxpool_set_limit(root, LIMIT), NGX_OK);
    after = ngxpool_create_child(root, 256);
    exhaust(after, 1000);
    assert_refused(ngx_palloc(before, 2000), 2000);
    assert_refused(ngx_palloc(root, 2000), 2000);
    assert_in_range(tree_held(root), LIMIT - 2048, LIMIT);
    finish(before);
    assert_non_null(ngx_palloc(after, LIMIT / 3));
    finish(root);
}

TEST(the_tightest_of_nested_limits_holds)
{
    ngx_pool_t *root = new_pool(256);
    ngx_pool_t *strict = ngxpool_create_child(root, 256);
    ngx_pool_t *lax = ngxpool_create_child(root, 256);

    assert_int_equal(ngxpool_set_limit(strict, LIMIT / 4), NGX_OK);
    assert_int_equal(ngxpool_set_limit(root, LIMIT), NGX_OK);
    assert_int_equal(ngxpool_set_limit(lax, LIMIT * 4), NGX_OK);
    exhaust(ngxpool_create_child(strict, 256), 1000);
    assert_in_range(tree_held(strict), LIMIT / 4 - 2048, LIMIT / 4);
    exhaust(lax, 1000);
    assert_in_range(tree_held(root), LIMIT - 2048, LIMIT);
    finish(strict);
    exhaust(lax, 1000);
    assert_in_range(tree_held(root), LIMIT - 2048, LIMIT);
    finish(root);
}

TEST(a_pool_whose_handler_destroys_its_parent_is_refunded)
{
    ngx_pool_t *root = new_pool(256);
    ngx_pool_t *parent = ngxpool_create_child(root, 256);
    ngx_pool_t *child = ngxpool_create_child(parent, 256);

    assert_int_equal(ngxpool_set_limit(root, LIMIT), NGX_OK);
    assert_non_null(ngx_palloc(child, 70000));
    on_cleanup(child, destroy_handler, parent);
    finish(child);
    assert_non_null(ngx_palloc(root, 70000));
    finish(root);
}

int main(void)
{
    return run_all_tests();
}
