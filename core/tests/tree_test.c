/* Child pools. */
#include "support.h"

#include <pthread.h>

/* A child that notes `name` when its cleanups run. */
static ngx_pool_t *named_child(ngx_pool_t *parent, char *name)
{
    ngx_pool_t *child = ngxpool_create_child(parent, 256);

    assert_non_null(child);
    on_cleanup(child, note, name);
    return child;
}

TEST(children_go_youngest_first_and_before_their_parents_cleanups)
{
    ngx_pool_t *root = backed_pool(256);
    ngx_pool_t *elder = named_child(root, "a");

    named_child(root, "b");
    named_child(elder, "1");
    named_child(elder, "2");
    on_cleanup(root, note, "R");
    finish(root);
    assert_string_equal(notes, "b21aR");
}

TEST(a_child_has_its_own_size_and_its_parents_log_and_layout)
{
    ngx_pool_t *root = new_pool(256);
    ngx_pool_t *child;

    ngxpool_set_layout(packed ? NGXPOOL_LAYOUT_RED_ZONES : NGXPOOL_LAYOUT_PACKED);
    child = ngxpool_create_child(root, 1024);
    ngxpool_set_layout(packed ? NGXPOOL_LAYOUT_PACKED : NGXPOOL_LAYOUT_RED_ZONES);
    assert_int_equal(child->max, 1024 - sizeof(*child));
    assert_ptr_equal(child->log, &test_log);
    assert_int_equal(free_space(child) != 0, packed);
    assert_int_equal(ngx_pfree(root, ngx_palloc(child, LARGE)), NGX_DECLINED);
    finish(root);
}

TEST(any_child_may_be_destroyed_early)
{
    static const char *const orders[] = {"acb", "bca", "cba"};

    for (size_t early = 0; early < COUNT(orders); early++) {
        ngx_pool_t *root = backed_pool(256);
        ngx_pool_t *children[3];

        children[0] = named_child(root, "a");
        children[1] = named_child(root, "b");
        children[2] = named_child(root, "c");
        notes[0] = '\0';
        finish(children[early]);
        assert_int_equal(ngxpool_stats(root).children, 2);
        finish(root);
        assert_string_equal(notes, orders[early]);
    }
}

TEST(a_reset_destroys_descendants_and_keeps_the_pool_in_its_tree)
{
    ngx_pool_t *root = backed_pool(256);
    ngx_pool_t *middle = named_child(root, "m");

    named_child(middle, "1");
    ngx_reset_pool(middle);
    assert_string_equal(notes, "1m");
    named_child(middle, "2");
    finish(root);
    assert_string_equal(notes, "1m2");
}

static void add_child(void *pool)
{
    named_child(pool, "late");
}

TEST(a_handler_may_add_a_child_or_destroy_a_sibling)
{
    ngx_pool_t *root = backed_pool(256);
    ngx_pool_t *elder = named_child(root, "a");

    on_cleanup(named_child(root, "b"), destroy_handler, elder);
    on_cleanup(root, add_child, root);
    finish(root);
    assert_string_equal(notes, "ablate");
}

/* In a line of five pools, `start` is destroyed, and the last one's handler destroys `target`. */
static void assert_teardown(size_t start, size_t target, const char *order)
{
    static char names[][2] = {"0", "1", "2", "3", "4"};
    ngx_pool_t *line[COUNT(names)] = {backed_pool(256)};

    on_cleanup(line[0], note, names[0]);
    for (size_t i = 1; i < COUNT(line); i++) {
        line[i] = named_child(line[i - 1], names[i]);
    }
    assert_int_equal(ngxpool_set_limit(line[0], 1 << 20), NGX_OK);
    assert_int_equal(ngxpool_set_limit(line[2], 1 << 19), NGX_OK);
    /* This allocates after the ancestor and its limit have gone. */
    on_cleanup(line[4], add_child, line[4]);
    on_cleanup(line[4], destroy_handler, line[target]);
    notes[0] = '\0';
    ngx_destroy_pool(line[start]);
    if (start != 0 && target != 0) {
        assert_int_equal(ngxpool_stats(line[0]).tree_bytes_held, backing.bytes);
        finish(line[0]);
    }
    assert_string_equal(notes, order);
    assert_int_equal(backing.chunks, 0);
}

TEST(a_childs_handler_may_destroy_any_ancestor)
{
    assert_teardown(4, 3, "3late4210");
    assert_teardown(4, 0, "3210late4");
    assert_teardown(2, 0, "10late432");
    assert_teardown(0, 3, "3late4210");
    assert_teardown(0, 1, "321late40");
    assert_teardown(1, 2, "32late410");
    assert_teardown(1, 1, "321late40");
}

TEST(a_childs_handler_may_reset_its_parent)
{
    ngx_pool_t *root = backed_pool(256);
    ngx_pool_t *child = named_child(root, "c");

    on_cleanup(child, reset_handler, root);
    named_child(root, "s");
    finish(child);
    assert_string_equal(notes, "sc");
    finish(root);
}

TEST(a_child_that_is_being_reset_goes_with_the_parent_that_its_handler_ends)
{
    for (int resets = 0; resets <= 1; resets++) {
        ngx_pool_t *root = backed_pool(256);
        ngx_pool_t *child = named_child(root, "c");

        on_cleanup(child, resets ? reset_handler : destroy_handler, root);
        ngx_reset_pool(child);
        if (resets) {
            finish(root);
        }
        assert_int_equal(backing.chunks, 0);
    }
    assert_string_equal(notes, "cc");
}

static void reset_and_destroy(void *pools)
{
    ngx_reset_pool(((ngx_pool_t **)pools)[1]);
    ngx_destroy_pool(((ngx_pool_t **)pools)[0]);
    note("h");
}

TEST(a_handler_may_reset_its_own_pool_and_then_destroy_the_parent)
{
    ngx_pool_t *pools[2] = {backed_pool(256)};

    pools[1] = named_child(pools[0], "c");
    on_cleanup(pools[1], reset_and_destroy, pools);
    ngx_destroy_pool(pools[1]);
    assert_string_equal(notes, "ch");
}

TEST(a_handler_may_destroy_its_own_pool)
{
    for (int resets = 0; resets <= 1; resets++) {
        ngx_pool_t *pool = new_pool(256);

        on_cleanup(pool, note, "p");
        on_cleanup(pool, destroy_handler, pool);
        (resets ? ngx_reset_pool : ngx_destroy_pool)(pool);
    }
    assert_string_equal(notes, "pp");
}

/* ---- Handlers that do anything to any pool that is not yet released ---- */

static struct {
    ngx_pool_t *pools[32]; /* NULL once released. */
    size_t count;
    size_t handlers; /* Added, and not yet run. */
    size_t budget;
    uint32_t seed;
} forest;

static void release_from_forest(void *data, void *p, size_t size)
{
    for (size_t i = 0; i < forest.count; i++) {
        forest.pools[i] = forest.pools[i] != p ? forest.pools[i] : NULL;
    }
    backing_release(data, p, size);
}

static void meddling_handler(void *unused);

static void meddle(size_t choices)
{
    ngx_pool_t *pool = forest.pools[draw(&forest.seed, forest.count)];
    size_t choice = draw(&forest.seed, choices);

    if (pool == NULL || forest.budget == 0) {
        return;
    }
    forest.budget--;
    if (choice < 2 && forest.count < COUNT(forest.pools)) {
        forest.pools[forest.count++] = ngxpool_create_child(pool, 256);
    } else if (choice < 5) {
        on_cleanup(pool, meddling_handler, NULL);
        forest.handlers++;
    } else if (choice == 5) {
        assert_int_equal(ngxpool_set_limit(pool, 1 << 20), NGX_OK);
    } else {
        (choice % 2 ? ngx_reset_pool : ngx_destroy_pool)(pool);
    }
}

static void meddling_handler(void *unused)
{
    (void)unused;
    forest.handlers--;
    for (size_t count = draw(&forest.seed, 8); count > 0; count--) {
        meddle(9);
    }
}

TEST(whatever_handlers_do_each_runs_once_and_all_memory_returns)
{
    ngxpool_allocator_t allocator = {backing_alloc, release_from_forest, &backing};

    for (uint32_t seed = 0; seed < 1000; seed++) {
        forest.pools[0] = ngxpool_create_with(256, &test_log, &allocator);
        forest.count = 1;
        forest.budget = 100;
        forest.seed = seed;
        for (int i = 0; i < 20; i++) {
            meddle(6);
        }
        for (int i = 0; i < 20; i++) {
            meddle(9);
        }
        if (forest.pools[0] != NULL) {
            assert_int_equal(ngxpool_stats(forest.pools[0]).tree_bytes_held, backing.bytes);
            finish(forest.pools[0]);
        }
        assert_int_equal(backing.chunks, 0);
        assert_int_equal(forest.handlers, 0);
    }
}

static void count_call(void *counter)
{
    ++*(size_t *)counter;
}

enum {
    DEPTH = 50000
};

/* Returns `calls` if all went well. It makes no assertion, since it has a thread of its own. */
static void *nest_deeply(void *calls)
{
    ngx_pool_t *root = ngx_create_pool(0, NULL);
    ngx_pool_t *deepest = root;
    bool right;

    for (size_t depth = 0; depth < DEPTH; depth++) {
        deepest = ngxpool_create_child(deepest, 0);
    }
    for (size_t i = 0; i < DEPTH; i++) {
        ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(i % 2 ? root : deepest, 0);

        cleanup->handler = count_call;
        cleanup->data = calls;
    }
    right = ngxpool_stats(root).tree_bytes_held > DEPTH * sizeof(*root) &&
            ngxpool_set_limit(root, DEPTH) == NGX_OK && ngx_palloc(deepest, LARGE) == NULL;
    ngx_destroy_pool(root);
    return right ? calls : NULL;
}

PACKED_TEST(nested_children_and_many_handlers_need_no_stack)
{
    pthread_attr_t small_stack;
    pthread_t thread;
    size_t calls = 0;
    void *result = NULL;

    assert_int_equal(pthread_attr_init(&small_stack), 0);
    assert_int_equal(pthread_attr_setstacksize(&small_stack, 256 << 10), 0);
    assert_int_equal(pthread_create(&thread, &small_stack, nest_deeply, &calls), 0);
    assert_int_equal(pthread_join(thread, &result), 0);
    assert_ptr_equal(result, &calls);
    assert_int_equal(calls, DEPTH);
    pthread_attr_destroy(&small_stack);
}

int main(void)
{
    return run_all_tests();
}
