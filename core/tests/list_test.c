/* Lists. */
#include "support.h"

/* Pushes `count` elements, and checks that a walk finds them in order and where they were put. */
static void push_and_walk(ngx_list_t *list, size_t count)
{
    void *pushed[100];
    size_t seen = 0;

    assert_true(count <= COUNT(pushed));
    for (size_t i = 0; i < count; i++) {
        pushed[i] = paint(ngx_list_push(list), list->size, i);
        paint(ngx_pnalloc(list->pool, 5), 5, 0);
    }
    for (const ngx_list_part_t *part = &list->part; part != NULL; part = part->next) {
        for (size_t i = 0; i < part->nelts; i++, seen++) {
            assert_ptr_equal((u_char *)part->elts + i * list->size,
                             seen < count ? pushed[seen] : NULL);
            assert_painted((u_char *)part->elts + i * list->size, list->size, seen);
        }
        assert_int_equal(part == list->last, part->next == NULL);
    }
    assert_int_equal(seen, count);
}

TEST(elements_never_move_and_iterate_in_push_order)
{
    static const size_t shapes[][2] = {{1, 1}, {3, 24}, {7, 0}, {10, 500}, {100, 8}};
    ngx_pool_t *pool = backed_pool(256);

    for (size_t i = 0; i < COUNT(shapes); i++) {
        ngx_list_t *list = ngx_list_create(pool, shapes[i][0], shapes[i][1]);

        assert_true(list->nalloc == shapes[i][0] && list->size == shapes[i][1]);
        push_and_walk(list, 100);
    }
    finish(pool);
}

TEST(a_part_is_filled_before_the_next_is_made)
{
    ngx_pool_t *pool = new_pool(256);
    ngx_list_t list;

    assert_int_equal(ngx_list_init(paint(&list, sizeof(list), 1), pool, 4, 8), NGX_OK);
    push_and_walk(&list, 4);
    assert_null(list.part.next);
    assert_non_null(ngx_list_push(&list));
    assert_true(list.part.nelts == 4 && list.last->nelts == 1);
    finish(pool);
}

TEST(zero_capacity_counts_as_one)
{
    ngx_pool_t *pool = new_pool(256);
    ngx_list_t *list = ngx_list_create(pool, 0, 16);
    ngx_list_t by_hand = {.last = &by_hand.part, .size = 16, .pool = pool};

    assert_int_equal(list->nalloc, 1);
    push_and_walk(list, 10);
    push_and_walk(&by_hand, 10);
    finish(pool);
}

TEST(callers_may_cut_a_list_back_and_copy_it)
{
    ngx_pool_t *pool = new_pool(256);
    u_char stack[2][8];
    ngx_list_t list = {&list.part, {stack, 0, NULL}, sizeof(stack[0]), COUNT(stack), pool};
    ngx_list_t copy;

    push_and_walk(&list, 9);
    copy = list;
    copy.part.nelts = 0;
    copy.part.next = NULL;
    copy.last = &copy.part;
    push_and_walk(&copy, 20);
    assert_ptr_equal(copy.part.elts, stack);
    finish(pool);
}

int main(void)
{
    return run_all_tests();
}
