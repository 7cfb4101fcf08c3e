/* The library needs no initialisation. */
#include "support.h"

static struct {
    size_t max;
    ngx_int_t freed;
} early;

/* The first priority that programs may use, so this runs before the library's own constructor. */
__attribute__((constructor(101))) static void use_a_pool_early(void)
{
    ngx_pool_t *pool = ngx_create_pool((size_t)1 << 20, NULL);

    early.max = pool->max;
    early.freed = ngx_pfree(pool, ngx_pcalloc(pool, pool->max + 1));
    ngx_destroy_pool(pool);
}

/* Likewise, this runs after the library's destructor. */
__attribute__((destructor(101))) static void use_a_pool_late(void)
{
    ngx_pool_t *pool;

    ngxpool_set_layout(NGXPOOL_LAYOUT_PACKED);
    pool = ngx_create_pool(1024, NULL);
    memset(ngx_palloc(pool, 5000), 1, 5000);
    ngx_destroy_pool(pool);
    if (ngxpool_cache_size() != 0) {
        (void)fputs("a pool destroyed during exit left memory in the cache\n", stderr);
        _exit(1);
    }
}

SINGLE_TEST(a_constructor_can_use_a_pool)
{
    assert_int_equal(early.max, sysconf(_SC_PAGESIZE) - 1);
    assert_int_equal(early.freed, NGX_OK);
}

SINGLE_TEST(the_page_size_is_published_before_main)
{
    assert_int_equal(ngx_pagesize, sysconf(_SC_PAGESIZE));
    assert_int_equal(NGX_MAX_ALLOC_FROM_POOL, ngx_pagesize - 1);
}

/* The large threshold and the length of a cut file range, while ngx_pagesize is `value`. */
static void assert_page_size_in_use(ngx_uint_t value, size_t expected)
{
    ngx_uint_t saved = ngx_pagesize;
    ngx_file_t file = {0};
    ngx_buf_t buf = {.file = &file, .file_last = 1 << 20, .in_file = 1};
    ngx_chain_t link = {&buf, NULL};
    ngx_chain_t *cursor = &link;
    ngx_pool_t *pool;
    ngxpool_off_t length;

    ngx_pagesize = value;
    pool = new_pool((size_t)1 << 20);
    length = ngx_chain_coalesce_file(&cursor, 1);
    ngx_pagesize = saved;
    assert_int_equal(pool->max, expected - 1);
    assert_int_equal(length, expected);
    finish(pool);
}

TEST(the_system_is_asked_while_the_page_size_is_zero)
{
    assert_page_size_in_use(0, (size_t)sysconf(_SC_PAGESIZE));
}

TEST(a_page_size_set_by_the_caller_counts)
{
    assert_page_size_in_use(32768, 32768);
}

SINGLE_TEST(the_defaults_are_as_documented)
{
    assert_int_equal(NGX_DEFAULT_POOL_SIZE, 16384);
    assert_int_equal(NGXPOOL_DEFAULT_CACHE_LIMIT, 8388608);
}

int main(void)
{
    return run_all_tests();
}
