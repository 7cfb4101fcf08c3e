/*
 * What takes constant time. No clock is read: each allocation gets a page of its own, all
 * pages are protected, and the faults are counted.
 */
#include "support.h"

#include <signal.h>
#include <sys/mman.h>

enum {
    OBJECTS = 4000,
    PAGES = 2 * OBJECTS,
    MOST_TOUCHED = 24
};

static u_char *region;
static size_t page;
static size_t pages_used;
static volatile sig_atomic_t touched;

static void *take_pages(void *data, size_t size)
{
    u_char *p = region + pages_used * page;

    (void)data;
    pages_used += (size + page - 1) / page;
    return pages_used <= PAGES ? p : NULL;
}

static void keep_pages(void *data, void *p, size_t size)
{
    (void)data;
    (void)p;
    (void)size;
}

static void count_touch(int number, siginfo_t *info, void *context)
{
    (void)context;
    touched++;
    if (mprotect((void *)((uintptr_t)info->si_addr & -page), page, PROT_READ | PROT_WRITE) != 0) {
        (void)signal(number, SIG_DFL);
    }
}

/* cmocka sets a handler of its own for each test, and puts the one before it back. */
static void protect(int rights)
{
    struct sigaction counting = {.sa_sigaction = count_touch, .sa_flags = SA_SIGINFO};

    assert_int_equal(sigaction(SIGSEGV, &counting, NULL), 0);
    assert_int_equal(mprotect(region, PAGES * page, rights), 0);
    touched = 0;
}

static void assert_few_pages_are_touched(ngx_pool_t *pool, void **objects, size_t count)
{
    for (size_t i = count / 2; i < count / 2 + 10; i++) {
        protect(PROT_NONE);
        assert_int_equal(ngx_pfree(pool, objects[i]), NGX_OK);
        objects[i] = ngx_palloc(pool, 100);
        assert_non_null(objects[i]);
        assert_in_range(touched, 1, MOST_TOUCHED);
    }
    protect(PROT_READ | PROT_WRITE);
}

static ngx_pool_t *paged_pool(void)
{
    pages_used = 0;
    return ngxpool_create_with(128, NULL, &(ngxpool_allocator_t){take_pages, keep_pages, NULL});
}

PACKED_TEST(freeing_and_allocating_touch_few_of_many_large_allocations)
{
    static void *objects[OBJECTS];

    for (int at_limit = 0; at_limit <= 1; at_limit++) {
        ngx_pool_t *pool = paged_pool();

        for (size_t i = 0; i < OBJECTS; i++) {
            objects[i] = ngx_palloc(pool, 100);
        }
        if (at_limit) {
            assert_int_equal(ngxpool_set_limit(pool, ngxpool_stats(pool).bytes_held), NGX_OK);
        }
        assert_few_pages_are_touched(pool, objects, OBJECTS);
        finish(pool);
    }
}

PACKED_TEST(the_oldest_of_a_few_large_allocations_is_found_at_once)
{
    ngx_pool_t *pool = paged_pool();
    void *oldest = ngx_palloc(pool, 100);

    for (int i = 0; i < 2 * MOST_TOUCHED; i++) {
        assert_non_null(ngx_palloc(pool, 100));
    }
    protect(PROT_NONE);
    assert_int_equal(ngx_pfree(pool, oldest), NGX_OK);
    assert_in_range(touched, 1, MOST_TOUCHED);
    protect(PROT_READ | PROT_WRITE);
    finish(pool);
}

PACKED_TEST(a_call_touches_few_of_many_nested_limits)
{
    ngx_pool_t *root = paged_pool();
    ngx_pool_t *pool = root;
    void *objects[100];

    for (size_t depth = 0; depth < OBJECTS / 2; depth++) {
        assert_int_equal(ngxpool_set_limit(pool, SIZE_MAX / 2 - depth), NGX_OK);
        pool = ngxpool_create_child(pool, 128);
    }
    for (size_t i = 0; i < COUNT(objects); i++) {
        objects[i] = ngx_palloc(pool, 100);
    }
    assert_few_pages_are_touched(pool, objects, COUNT(objects));
    finish(root);
}

PACKED_TEST(a_second_refusal_touches_few_of_many_children)
{
    ngx_pool_t *root = paged_pool();

    for (size_t i = 0; i < OBJECTS / 2; i++) {
        assert_non_null(ngxpool_create_child(root, 128));
    }
    assert_int_equal(ngxpool_set_limit(root, 0), NGX_OK);
    assert_null(ngx_palloc(root, 100));
    protect(PROT_NONE);
    assert_null(ngx_palloc(root, 100));
    assert_in_range(touched, 1, MOST_TOUCHED);
    protect(PROT_READ | PROT_WRITE);
    finish(root);
}

int main(void)
{
    page = (size_t)sysconf(_SC_PAGESIZE);
    region = mmap(NULL, PAGES * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return run_all_tests();
}
