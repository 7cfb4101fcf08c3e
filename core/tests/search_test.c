/*
 * ngx_pfree takes constant time. No clock is read: each allocation gets a page of its own, all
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

static void protect(int rights)
{
    assert_int_equal(mprotect(region, PAGES * page, rights), 0);
    touched = 0;
}

static void assert_few_pages_are_touched(ngx_pool_t *pool, void **objects, size_t count)
{
    for (size_t i = count / 2; i < count / 2 + 10; i++) {
        protect(PROT_NONE);
        assert_int_equal(ngx_pfree(pool, objects[i]), NGX_OK);
        objects[i] = ngx_palloc(pool, 100);
        assert_in_range(touched, 1, MOST_TOUCHED);
    }
    protect(PROT_READ | PROT_WRITE);
}

PACKED_TEST(freeing_and_allocating_touch_few_of_many_large_allocations)
{
    struct sigaction counting = {.sa_sigaction = count_touch, .sa_flags = SA_SIGINFO};
    struct sigaction before;
    static void *objects[OBJECTS];
    ngx_pool_t *pool;

    page = (size_t)sysconf(_SC_PAGESIZE);
    region = mmap(NULL, PAGES * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(region != MAP_FAILED && sigaction(SIGSEGV, &counting, &before) == 0);

    /* The index is built early and grows, or is built late, by one long search. */
    for (size_t built_at = 40; built_at <= OBJECTS; built_at += OBJECTS - 40) {
        pages_used = 0;
        pool = ngxpool_create_with(128, NULL, &(ngxpool_allocator_t){take_pages, keep_pages, NULL});
        for (size_t count = 1; count <= OBJECTS; count++) {
            objects[count - 1] = ngx_palloc(pool, 100);
            if (count == built_at) {
                assert_int_equal(ngx_pfree(pool, objects[count - 36]), NGX_OK);
            }
        }
        assert_few_pages_are_touched(pool, objects, OBJECTS);
        finish(pool);
    }
    assert_true(sigaction(SIGSEGV, &before, NULL) == 0 && munmap(region, PAGES * page) == 0);
}

int main(void)
{
    return run_all_tests();
}
