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

static void allocate_half_the_limit(void *pool)
{
    assert_non_null(ngx_palloc(pool, LIMIT / 2));
}

TEST(a_pool_that_outlives_its_parent_keeps_only_its_own_limit)
{
    ngx_pool_t *root = new_pool(256);
    ngx_pool_t *child = ngxpool_create_child(root, 256);

    assert_int_equal(ngxpool_set_limit(root, LIMIT / 4), NGX_OK);
    assert_int_equal(ngxpool_set_limit(child, LIMIT), NGX_OK);
    on_cleanup(child, allocate_half_the_limit, child);
    on_cleanup(child, destroy_handler, root);
    finish(child);
}

TEST(objects_of_one_byte_count)
{
    ngx_pool_t *pool = new_pool(256);

    assert_int_equal(ngxpool_set_limit(pool, LIMIT), NGX_OK);
    while (ngx_pnalloc(pool, 1) != NULL) {
    }
    assert_refused(NULL, 1);
    assert_in_range(tree_held(pool), LIMIT - 512, LIMIT);
    finish(pool);
}

PACKED_TEST(idle_blocks_give_way_to_any_request_under_their_limit)
{
    for (int variant = 0; variant < 6; variant++) {
        ngx_pool_t *root = new_pool(1024);
        ngx_pool_t *child = ngxpool_create_child(root, 1024);
        ngx_pool_t *asker = variant % 2 ? child : ngxpool_create_child(root, 256);
        void *large = ngx_palloc(asker, LARGE);

        assert_int_equal(ngxpool_set_limit(child, 2 * LIMIT), NGX_OK);
        assert_int_equal(ngxpool_set_limit(root, LIMIT), NGX_OK);
        exhaust(child, 100);
        ngx_reset_pool(child);
        assert_true(count_blocks(child) > 50);
        /* The first block might hold an address with the wide alignment, and need no memory. */
        while (free_space(child) > 0) {
            assert_non_null(ngx_pnalloc(child, 1));
        }
        assert_non_null(variant / 2 == 0   ? ngx_palloc(asker, 8192)
                        : variant / 2 == 1 ? ngxpool_create_child(asker, 8192)
                        : asker != child   ? ngxpool_realloc(asker, large, LARGE, 4 * LARGE)
                                           : ngxpool_alloc_aligned(asker, 8, 16384));
        assert_true(tree_held(root) < LIMIT / 2);
        finish(root);
    }
}

PACKED_TEST(blocks_that_were_idle_before_the_limit_give_way_too)
{
    ngx_pool_t *root = new_pool(1024);
    ngx_pool_t *child = ngxpool_create_child(root, 1024);

    while (tree_held(root) < LIMIT) {
        start_next_block(child);
    }
    ngx_reset_pool(child);
    assert_int_equal(ngxpool_set_limit(root, LIMIT), NGX_OK);
    assert_non_null(ngx_palloc(root, LIMIT / 2));
    finish(root);
}

static void *alloc_within_the_limit(void *data, size_t size)
{
    return backing.bytes + size <= LIMIT ? backing_alloc(data, size) : NULL;
}

PACKED_TEST(an_allocator_that_refused_is_asked_again_once_idle_blocks_are_released)
{
    ngxpool_allocator_t allocator = {alloc_within_the_limit, backing_release, &backing};
    ngx_pool_t *pool = ngxpool_create_with(1024, &test_log, &allocator);

    exhaust(pool, 100);
    ngx_reset_pool(pool);
    assert_non_null(ngx_palloc(pool, LIMIT / 2));
    finish(pool);
}

PACKED_TEST(idle_blocks_give_way_when_the_heap_refuses)
{
    for (int resizes = 0; resizes <= 1; resizes++) {
        ngx_pool_t *pool = new_pool(1024);
        void *large;

        start_next_block(pool);
        ngx_reset_pool(pool);
        large = resizes ? ngx_palloc(pool, LARGE) : NULL;
        assert_refused(ngxpool_realloc(pool, large, LARGE, TOO_MUCH), TOO_MUCH);
        assert_int_equal(count_blocks(pool), 1);
        finish(pool);
    }
}

/* ---- Random trees, against limits worked out from the statistics ---- */

typedef struct node {
    ngx_pool_t *pool;
    struct node *parent;
    size_t limit;
    void *large;
} node_t;

static bool allows(const node_t *node, size_t bytes)
{
    while (node != NULL && tree_held(node->pool) + bytes <= node->limit) {
        node = node->parent;
    }
    return node == NULL;
}

static void forget_node(void *node)
{
    ((node_t *)node)->pool = NULL;
}

static void exercise(node_t *node, size_t overhead, uint32_t *seed)
{
    size_t choice = draw(seed, 40);
    size_t size = 1000 + draw(seed, 3000);

    if (choice == 0 && node->parent != NULL) {
        finish(node->pool);
    } else if (choice < 8) {
        node->limit = tree_held(node->pool) + draw(seed, 16000) - 100;
        assert_int_equal(ngxpool_set_limit(node->pool, node->limit), NGX_OK);
    } else if (node->large != NULL) {
        assert_int_equal(ngx_pfree(node->pool, node->large), NGX_OK);
        node->large = NULL;
    } else {
        bool allowed = allows(node, size + overhead);

        node->large = ngx_palloc(node->pool, size);
        assert_int_equal(node->large != NULL, allowed);
        journal.lines = 0;
    }
}

PACKED_TEST(nested_limits_are_exact_whichever_pools_take_turns)
{
    for (uint32_t round = 0; round < 100; round++) {
        node_t nodes[12] = {{backed_pool(256), NULL, SIZE_MAX, NULL}};
        size_t overhead = backing.bytes + 1000;
        uint32_t seed = round;

        nodes[0].large = ngx_palloc(nodes[0].pool, 1000);
        overhead = backing.bytes - overhead;
        for (size_t i = 1; i < COUNT(nodes); i++) {
            node_t *parent = &nodes[i - 1 - draw(&seed, i < 3 ? i : 3)];

            nodes[i] = (node_t){ngxpool_create_child(parent->pool, 256), parent, SIZE_MAX, NULL};
            on_cleanup(nodes[i].pool, forget_node, &nodes[i]);
        }
        for (int step = 0; step < 300; step++) {
            node_t *node = &nodes[draw(&seed, COUNT(nodes))];

            if (node->pool != NULL) {
                exercise(node, overhead, &seed);
            }
        }
        finish(nodes[0].pool);
    }
}

int main(void)
{
    return run_all_tests();
}
