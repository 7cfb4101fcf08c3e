/* What cannot be served fails cleanly: one line in the log, no leak, nothing changed. */
#include "support.h"

#include <sanitizer.h>
#include <sys/mman.h>

TEST(sizes_that_wrap_or_exceed_memory_are_refused)
{
    ngx_pool_t *pool = new_pool(512);
    void *small = paint(ngx_palloc(pool, 8), 8, 1);
    void *large = paint(ngx_palloc(pool, LARGE), LARGE, 2);

    /* Each header that the library adds wraps somewhere in this range. */
    for (size_t below = 0; below <= 300; below++) {
        size_t size = below < 300 ? SIZE_MAX - below : TOO_MUCH;

        assert_refused(ngx_palloc(pool, size), size);
        assert_refused(ngx_pnalloc(pool, size), size);
        assert_refused(ngx_pcalloc(pool, size), size);
        assert_refused(ngx_pmemalign(pool, size, 128), size);
        assert_refused(ngxpool_alloc_aligned(pool, size, 128), size);
        assert_refused(ngxpool_realloc(pool, small, 8, size), size);
        assert_refused(ngxpool_realloc(pool, large, LARGE, size), size);
        assert_refused(ngx_pool_cleanup_add(pool, size), size);
        assert_refused(ngx_create_temp_buf(pool, size), size);
    }
    assert_null(pool->cleanup);
    assert_painted(small, 8, 1);
    assert_painted(large, LARGE, 2);
    assert_int_equal(ngx_pfree(pool, large), NGX_OK);
    finish(pool);
}

TEST(a_pool_beyond_memory_is_refused)
{
    ngx_pool_t *pool = new_pool(512);

    for (size_t size = SIZE_MAX; size > SIZE_MAX - 300; size--) {
        assert_refused(ngx_create_pool(size, &test_log), size);
        assert_refused(backed_pool(size), size);
        assert_refused(ngxpool_create_child(pool, size), size);
    }
    assert_int_equal(ngxpool_stats(pool).children, 0);
    finish(pool);
}

TEST(products_that_wrap_are_refused)
{
    const size_t count = SIZE_MAX / 256 + 2; /* Times 256, this wraps to 256. */
    ngx_pool_t *pool = new_pool(512);
    ngx_array_t array;
    ngx_list_t list;

    assert_refused(ngx_array_create(pool, count, 256), 256);
    assert_refused(ngx_list_create(pool, count, 256), 256);
    assert_refused(ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){(ngx_int_t)count, 256}), 256);
    assert_refused(ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){INTPTR_MAX, 0}), 0);
    assert_int_equal(ngx_array_init(paint(&array, sizeof(array), 1), pool, count, 256), NGX_ERROR);
    assert_refused(NULL, 256);
    assert_painted(&array, sizeof(array), 1);
    assert_int_equal(ngx_list_init(paint(&list, sizeof(list), 1), pool, count, 256), NGX_ERROR);
    assert_refused(NULL, 256);
    assert_painted(&list, sizeof(list), 1);
    finish(pool);
}

TEST(a_push_that_wraps_leaves_the_array_as_it_was)
{
    const size_t counts[] = {SIZE_MAX, SIZE_MAX - 1, SIZE_MAX / 256 + 1};

    for (int reclaim = 0; reclaim <= 1; reclaim++) {
        ngx_pool_t *pool = new_pool(reclaim ? 128 : 1024);
        ngx_array_t *array = ngx_array_create(pool, 1, 256);
        ngx_array_t before;

        ngxpool_reclaim_arrays(pool, reclaim);
        paint(ngx_array_push(array), 256, 1);
        before = *array;
        for (size_t i = 0; i < COUNT(counts); i++) {
            assert_null(ngx_array_push_n(array, counts[i]));
            assert_logged(NGX_LOG_EMERG, "cannot allocate");
            assert_memory_equal(array, &before, sizeof(before));
        }
        assert_painted(array->elts, 256, 1);
        finish(pool);
    }
}

static void assert_stats_equal(const ngx_pool_t *pool, ngxpool_stats_t expected)
{
    ngxpool_stats_t actual = ngxpool_stats(pool);

    assert_int_equal(actual.bytes_in_use, expected.bytes_in_use);
    assert_int_equal(actual.tree_bytes_held, expected.tree_bytes_held);
    assert_memory_equal(&actual, &expected, sizeof(actual));
}

TEST(a_chain_that_fails_at_a_limit_keeps_nothing)
{
    /* In the smallest pool the buffer headers are large, and make its index grow. */
    for (size_t variant = 0; variant < 4; variant++) {
        ngx_pool_t *pool = new_pool(variant % 2 ? 4096 : 0);
        ngx_chain_t *links[] = {ngx_alloc_chain_link(pool), ngx_alloc_chain_link(pool)};
        void *objects[100];
        size_t count = variant / 2 ? COUNT(objects) : 1;
        ngxpool_stats_t before;

        for (size_t i = 0; i < count; i++) {
            objects[i] = paint(ngx_palloc(pool, 300), 300, i);
        }
        ngx_free_chain(pool, links[0]);
        ngx_free_chain(pool, links[1]);
        assert_int_equal(ngxpool_set_limit(pool, 1 << 20), NGX_OK);
        before = ngxpool_stats(pool);
        assert_null(ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){20000, 16}));
        assert_logged(NGX_LOG_EMERG, "cannot allocate");
        assert_stats_equal(pool, before);
        assert_true(pool->chain == links[0] || pool->chain == links[1]);
        assert_true(pool->chain->next == links[0] || pool->chain->next == links[1]);
        assert_null(pool->chain->next->next);
        assert_non_null(ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){1000, 16}));
        for (size_t i = 0; i < count; i++) {
            assert_painted(objects[i], 300, i);
        }
        finish(pool);
    }
}

TEST(a_child_that_is_refused_costs_its_parent_nothing)
{
    ngx_pool_t *pool = new_pool(512);
    ngxpool_stats_t before = ngxpool_stats(pool);
    ngx_pool_t *donor = new_pool(512);
    size_t cached;

    /* A pool with a child leaves the cache all that the attempts can borrow. */
    assert_non_null(ngxpool_create_child(donor, 512));
    finish(donor);
    cached = ngxpool_cache_size();
    for (int attempt = 0; attempt < 2; attempt++) {
        assert_refused(ngxpool_create_child(pool, TOO_MUCH), TOO_MUCH);
        assert_stats_equal(pool, before);
    }
    assert_int_equal(ngxpool_cache_size(), cached);
    finish(pool);
}

#if SIZE_MAX > UINT32_MAX
/* ASan would end the program. A kernel that overcommits without bound grants it, at great cost. */
TEST(a_request_that_the_kernel_refuses_is_refused)
{
    const size_t size = (size_t)256 << 30;
    void *trial = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    ngx_pool_t *pool;

    if (trial != MAP_FAILED) {
        munmap(trial, size);
        return;
    }
    pool = new_pool(512);
    finish(new_pool(512));
    assert_refused(ngx_palloc(pool, size), size);
    assert_int_equal(ngxpool_cache_size(), 0);
    assert_refused(ngx_create_pool(size, &test_log), size);
    assert_refused(ngx_calloc(size, &test_log), size);
    assert_refused(ngx_memalign(64, size, &test_log), size);
    finish(pool);
}

/* To go on and allocate that much would cost a sanitizer hundreds of megabytes. */
TEST(gigabytes_that_the_kernel_grants_are_not_withheld_from_a_sanitizer)
{
    const size_t size = (size_t)5 << 30;
    void *trial = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (trial != MAP_FAILED) {
        munmap(trial, size);
        /* Together these would fill the address space, if a trial were left mapped. */
        for (int i = 0; i < 30000; i++) {
            assert_true(sanitizer_tolerates(size));
        }
    }
}
#endif

/* ---- Each call, with each of its backing allocations failing in turn ---- */

typedef struct {
    ngx_pool_t *pool;
    ngx_array_t array; /* Full. */
    ngx_list_t list;   /* Full. */
    void *object;
} scene_t;

enum {
    OBJECT_SIZE = 200,
    CALL_COUNT = 15
};

static void *call(int number, scene_t *scene)
{
    ngx_pool_t *pool = scene->pool;
    ngx_chain_t *none = NULL;

    switch (number) {
    case 0:
        return ngx_palloc(pool, 16);
    case 1:
        return ngx_pcalloc(pool, LARGE);
    case 2:
        return ngx_pmemalign(pool, 16, 256);
    case 3:
        return ngxpool_alloc_aligned(pool, 16, 256);
    case 4:
        return ngx_pool_cleanup_add(pool, LARGE);
    case 5:
        return ngx_array_create(pool, LARGE, 1);
    case 6:
        return ngx_array_push(&scene->array);
    case 7:
        return ngx_list_create(pool, LARGE, 1);
    case 8:
        return ngx_list_push(&scene->list);
    case 9:
        return ngx_create_temp_buf(pool, LARGE);
    case 10:
        return ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){6, 100});
    case 11:
        return ngx_chain_get_free_buf(pool, &none);
    case 12:
        return ngx_alloc_chain_link(pool);
    case 13:
        return ngxpool_create_child(pool, 256);
    default:
        return ngxpool_realloc(pool, scene->object, OBJECT_SIZE, LARGE);
    }
}

static void set_scene(scene_t *scene, size_t pool_size)
{
    ngx_pool_t *pool = scene->pool = backed_pool(pool_size);

    assert_int_equal(ngx_array_init(&scene->array, pool, 1, OBJECT_SIZE), NGX_OK);
    assert_int_equal(ngx_list_init(&scene->list, pool, 1, OBJECT_SIZE), NGX_OK);
    paint(ngx_array_push(&scene->array), OBJECT_SIZE, 1);
    paint(ngx_list_push(&scene->list), OBJECT_SIZE, 2);
    scene->object = paint(ngx_palloc(pool, OBJECT_SIZE), OBJECT_SIZE, 3);
    /* Leave no free space anywhere, so that every call needs the allocator. */
    backing.fail_from = 1;
    while (ngx_pnalloc(pool, 1) != NULL) {
    }
    assert_refused(NULL, 1);
    backing.fail_from = 0;
}

/* Returns whether the call failed when only its first `granted` allocations were served. */
static bool fails_cleanly(int number, size_t pool_size, int reclaim, size_t granted)
{
    scene_t scene;
    scene_t before;
    ngxpool_stats_t stats;
    bool failed;

    set_scene(&scene, pool_size);
    ngxpool_reclaim_arrays(scene.pool, reclaim);
    before = scene;
    stats = ngxpool_stats(scene.pool);
    backing.fail_from = backing.calls + granted + 1;
    failed = call(number, &scene) == NULL;
    backing.fail_from = 0;
    if (failed) {
        assert_logged(NGX_LOG_EMERG, "cannot allocate");
        assert_memory_equal(&scene, &before, sizeof(scene));
        assert_stats_equal(scene.pool, stats);
        assert_null(scene.pool->chain);
        assert_null(scene.pool->cleanup);
        assert_painted(scene.object, OBJECT_SIZE, 3);
        assert_non_null(call(number, &scene));
    }
    assert_int_equal(journal.lines, 0);
    assert_painted(scene.array.elts, OBJECT_SIZE, 1);
    assert_painted(scene.list.part.elts, OBJECT_SIZE, 2);
    finish(scene.pool);
    assert_int_equal(backing.chunks, 0);
    return failed;
}

TEST(every_call_survives_the_failure_of_each_of_its_allocations)
{
    /* In the smallest pool even headers are large allocations. */
    static const size_t pool_sizes[] = {0, 256, 512};

    for (int number = 0; number < CALL_COUNT; number++) {
        for (size_t i = 0; i < 2 * COUNT(pool_sizes); i++) {
            size_t granted = 0;

            while (fails_cleanly(number, pool_sizes[i / 2], (int)(i % 2), granted)) {
                granted++;
            }
            assert_true(granted > 0);
        }
    }
}

TEST(a_pool_that_cannot_be_created_leaves_nothing_behind)
{
    ngx_pool_t *pool = NULL;

    for (size_t granted = 0; pool == NULL; granted++) {
        backing.fail_from = backing.calls + granted + 1;
        pool = backed_pool(777);
        if (pool == NULL || granted == 0) {
            assert_refused(pool, 777);
            assert_int_equal(backing.chunks, 0);
        }
    }
    finish(pool);
}

int main(void)
{
    return run_all_tests();
}
