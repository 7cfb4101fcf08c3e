/* The heap wrappers, and the log that they and the pool write to. */
#include "support.h"

SINGLE_TEST(heap_memory_is_released_with_plain_free)
{
    void *dirty = paint(ngx_alloc(100, &test_log), 100, 1);
    void *zeroed;

    ngx_free(dirty);
    zeroed = ngx_calloc(100, &test_log);
    assert_zeroed(zeroed, 100);
    free(zeroed);
}

SINGLE_TEST(a_request_for_nothing_is_no_failure)
{
    void *results[] = {ngx_alloc(0, &test_log), ngx_calloc(0, &test_log),
                       ngx_memalign(64, 0, &test_log)};

    for (size_t i = 0; i < COUNT(results); i++) {
        assert_non_null(results[i]);
        ngx_free(results[i]);
    }
}

SINGLE_TEST(memalign_takes_any_power_of_two)
{
    for (size_t alignment = 1; alignment <= 65536; alignment *= 2) {
        void *p = paint(ngx_memalign(alignment, 33, &test_log), 33, 0);

        assert_aligned(p, alignment);
        ngx_free(p);
    }
}

SINGLE_TEST(memalign_refuses_other_alignments)
{
    assert_refused(ngx_memalign(0, 33, &test_log), 33);
    assert_refused(ngx_memalign(24, 33, &test_log), 33);
}

SINGLE_TEST(a_failure_logs_once_with_the_size)
{
    assert_refused(ngx_alloc(TOO_MUCH, &test_log), TOO_MUCH);
    assert_refused(ngx_calloc(SIZE_MAX, &test_log), SIZE_MAX);
    assert_refused(ngx_memalign(64, SIZE_MAX - 8, &test_log), SIZE_MAX - 8);
}

SINGLE_TEST(a_null_or_zeroed_log_is_silent)
{
    ngx_log_t zeroed = {0};
    ngx_log_t level_only = {.log_level = NGX_LOG_DEBUG};

    assert_null(ngx_alloc(SIZE_MAX, NULL));
    assert_null(ngx_alloc(SIZE_MAX, &zeroed));
    assert_null(ngx_alloc(SIZE_MAX, &level_only));
}

SINGLE_TEST(a_log_hears_its_own_level_and_graver_ones)
{
    ngx_log_t log = test_log;

    log.log_level = NGX_LOG_STDERR;
    assert_null(ngx_alloc(SIZE_MAX, &log));
    assert_int_equal(journal.lines, 0);
    log.log_level = NGX_LOG_EMERG;
    assert_refused(ngx_alloc(SIZE_MAX, &log), SIZE_MAX);
    assert_null(strchr(journal.line, '\n'));
}

SINGLE_TEST(the_log_levels_are_those_of_nginx)
{
    static const int levels[] = {NGX_LOG_STDERR, NGX_LOG_EMERG, NGX_LOG_ALERT,
                                 NGX_LOG_CRIT,   NGX_LOG_ERR,   NGX_LOG_WARN,
                                 NGX_LOG_NOTICE, NGX_LOG_INFO,  NGX_LOG_DEBUG};

    for (size_t i = 0; i < COUNT(levels); i++) {
        assert_int_equal(levels[i], i);
    }
}

int main(void)
{
    return run_all_tests();
}
