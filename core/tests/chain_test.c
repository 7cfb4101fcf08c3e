/* Chains: recycling links, copying, and accounting for what was sent. */
#include "support.h"

static u_char bytes[64];
static ngx_file_t files[] = {{3}, {3}, {4}};
static int our_tag;

static ngx_buf_t in_memory(size_t from, size_t to, void *tag)
{
    return (ngx_buf_t){
        .start = bytes, .pos = bytes + from, .last = bytes + to, .tag = tag, .temporary = 1};
}

static ngx_buf_t in_file(size_t file, ngxpool_off_t from, ngxpool_off_t to)
{
    return (ngx_buf_t){.file = &files[file], .file_pos = from, .file_last = to, .in_file = 1};
}

static ngx_chain_t *chain_of(ngx_pool_t *pool, ngx_buf_t *bufs, size_t count)
{
    ngx_chain_t *chain = NULL;

    while (count-- > 0) {
        ngx_chain_t *link = ngx_alloc_chain_link(pool);

        *link = (ngx_chain_t){&bufs[count], chain};
        chain = link;
    }
    return chain;
}

/* `expected` has a digit for each link: the index of its buffer in `bufs`. */
static void assert_chain(const ngx_chain_t *chain, const ngx_buf_t *bufs, const char *expected)
{
    char actual[16] = {0};

    for (size_t i = 0; chain != NULL && i < sizeof(actual) - 1; chain = chain->next) {
        actual[i++] = (char)('0' + (chain->buf - bufs));
    }
    assert_string_equal(actual, expected);
}

TEST(freed_links_are_reused_newest_first)
{
    ngx_pool_t *pool = new_pool(256);
    ngx_chain_t *first = ngx_alloc_chain_link(pool);
    ngx_chain_t *second = ngx_alloc_chain_link(pool);

    ngx_free_chain(pool, first);
    /* What nginx's own macro does. */
    second->next = pool->chain;
    pool->chain = second;
    assert_ptr_equal(ngx_alloc_chain_link(pool), second);
    assert_ptr_equal(paint((ngx_alloc_chain_link)(pool), sizeof(*first), 0), first);
    assert_null(pool->chain);
    finish(pool);
}

TEST(a_link_that_is_not_the_pools_may_be_freed_into_it)
{
    ngx_pool_t *pool = new_pool(256);
    ngx_buf_t buf;
    ngx_chain_t link = {&buf, NULL};

    ngx_free_chain(pool, &link);
    finish(pool);
    assert_ptr_equal(link.buf, &buf);
}

TEST(add_copy_appends_new_links_to_the_same_buffers)
{
    ngx_pool_t *pool = new_pool(256);
    ngx_buf_t bufs[3];
    ngx_chain_t *in = chain_of(pool, bufs + 1, 2);
    ngx_chain_t *chain = NULL;

    assert_int_equal(ngx_chain_add_copy(pool, &chain, NULL), NGX_OK);
    assert_null(chain);
    assert_int_equal(ngx_chain_add_copy(pool, &chain, in), NGX_OK);
    assert_int_equal(ngx_chain_add_copy(pool, &chain, chain_of(pool, bufs, 1)), NGX_OK);
    assert_int_equal(ngx_chain_add_copy(pool, &chain, chain), NGX_OK);
    assert_chain(chain, bufs, "120120");
    assert_chain(in, bufs, "12");
    finish(pool);
}

TEST(a_failed_add_copy_leaves_the_links_copied_so_far)
{
    ngx_pool_t *pool = backed_pool(512);
    ngx_buf_t bufs[5];
    ngx_chain_t *chain = chain_of(pool, bufs, 1);
    ngx_chain_t *in = chain_of(pool, bufs + 1, 4);

    pool->chain = chain_of(pool, bufs, 2);
    pool->d.last = pool->d.end;
    backing.fail_from = 1;
    assert_int_equal(ngx_chain_add_copy(pool, &chain, in), NGX_ERROR);
    assert_refused(NULL, sizeof(ngx_chain_t));
    assert_chain(chain, bufs, "012");
    finish(pool);
}

TEST(update_chains_recycles_up_to_the_first_own_buffer_with_bytes_left)
{
    for (int with_pool = 0; with_pool <= 1; with_pool++) {
        ngx_pool_t *pool = new_pool(512);
        ngx_buf_t bufs[] = {in_memory(9, 9, &our_tag), in_memory(0, 5, NULL),
                            in_memory(4, 4, &our_tag), in_memory(1, 2, &our_tag),
                            in_memory(0, 0, NULL),     in_memory(0, 0, &our_tag)};
        ngx_chain_t *busy = chain_of(pool, bufs, 2);
        ngx_chain_t *out = chain_of(pool, bufs + 2, 3);
        ngx_chain_t *spare = chain_of(pool, bufs + 5, 1);
        ngx_chain_t *foreign = busy->next;

        if (with_pool) {
            ngx_chain_update_chains(pool, &spare, &busy, &out, &our_tag);
            assert_null(foreign->next);
        } else {
            ngx_chain_update_chains(&spare, &busy, &out, &our_tag);
        }
        assert_ptr_equal(pool->chain, with_pool ? foreign : NULL);
        assert_null(out);
        assert_chain(busy, bufs, "34");
        assert_chain(spare, bufs, "205");
        assert_true(bufs[0].pos == bytes && bufs[0].last == bytes && bufs[2].last == bytes);
        assert_true(bufs[1].last == bytes + 5 && bufs[3].pos == bytes + 1);
        finish(pool);
    }
}

TEST(update_chains_counts_bytes_in_a_file_and_accepts_empty_chains)
{
    ngx_pool_t *pool = new_pool(256);
    ngx_buf_t buf = in_file(0, 0, 10);
    ngx_chain_t *out = chain_of(pool, &buf, 1);
    ngx_chain_t *busy = NULL;
    ngx_chain_t *spare = NULL;

    ngx_chain_update_chains(pool, &spare, &busy, &out, NULL);
    assert_chain(busy, &buf, "0");
    buf.file_pos = 10;
    for (int i = 0; i < 2; i++) {
        ngx_chain_update_chains(pool, &spare, &busy, &out, NULL);
        assert_null(busy);
        assert_chain(spare, &buf, "0");
    }
    finish(pool);
}

SINGLE_TEST(update_sent_consumes_both_windows_and_steps_over_special_buffers)
{
    ngx_pool_t *pool = new_pool(512);
    ngx_buf_t bufs[] = {{.flush = 1},      in_memory(0, 10, NULL),  {.sync = 1},
                        in_file(0, 5, 25), in_memory(10, 40, NULL), {.last_buf = 1}};
    ngx_chain_t *in = chain_of(pool, bufs, COUNT(bufs));

    bufs[4].in_file = 1;
    bufs[4].file_last = 30;
    assert_chain(ngx_chain_update_sent(in, 0), bufs, "12345");
    assert_chain(ngx_chain_update_sent(in, 9), bufs, "12345");
    assert_ptr_equal(bufs[1].pos, bytes + 9);
    assert_chain(ngx_chain_update_sent(in, 1), bufs, "345");
    assert_true(bufs[1].pos == bytes + 10 && bufs[3].file_pos == 5);
    assert_chain(ngx_chain_update_sent(in, 27), bufs, "45");
    assert_true(bufs[3].file_pos == 25 && bufs[4].pos == bytes + 17 && bufs[4].file_pos == 7);
    assert_null(ngx_chain_update_sent(in, 23));
    assert_true(bufs[4].pos == bytes + 40 && bufs[4].file_pos == 30);
    assert_null(ngx_chain_update_sent(in, 100));
    assert_null(ngx_chain_update_sent(NULL, 0));
    finish(pool);
}

static void assert_coalesces(ngx_buf_t first, ngx_buf_t second, ngxpool_off_t limit,
                             ngxpool_off_t length, const char *rest)
{
    ngx_buf_t bufs[] = {first, second};
    ngx_chain_t links[] = {{&bufs[0], &links[1]}, {&bufs[1], NULL}};
    ngx_chain_t *cursor = links;

    assert_int_equal(ngx_chain_coalesce_file(&cursor, limit), length);
    assert_chain(cursor, bufs, rest);
    assert_true(bufs[0].file_pos == first.file_pos && bufs[1].file_pos == second.file_pos);
}

SINGLE_TEST(coalesce_file_joins_neighbouring_ranges_of_one_descriptor)
{
    const ngxpool_off_t far = (ngxpool_off_t)1 << 40;
    ngx_buf_t first = in_file(0, 10, 30);

    assert_coalesces(first, in_file(1, 30, 70), 60, 60, "");
    assert_coalesces(first, in_file(0, 30, far), INT64_MAX, far - 10, "");
    assert_coalesces(first, in_file(2, 30, 70), 100, 20, "1");
    assert_coalesces(first, in_file(0, 31, 70), 100, 20, "1");
    assert_coalesces(first, in_memory(0, 5, NULL), 100, 20, "1");
    assert_coalesces(first, in_file(0, 30, 70), 20, 20, "1");
}

SINGLE_TEST(coalesce_file_extends_a_cut_to_the_page_and_stays_on_that_buffer)
{
    const ngxpool_off_t page = (ngxpool_off_t)ngxpool_page_size();
    ngx_buf_t first = in_file(0, 10, 30);

    assert_coalesces(first, in_file(0, 30, 3 * page), 19, 19, "01");
    assert_coalesces(first, in_file(0, 30, page - 1), 21, 21, "1");
    assert_coalesces(first, in_file(0, 30, page), 21, page - 10, "1");
    assert_coalesces(first, in_file(0, 30, 3 * page), page - 10, page - 10, "1");
    assert_coalesces(first, in_file(0, 30, 3 * page), page - 9, 2 * page - 10, "1");
}

PACKED_TEST(a_pool_without_free_space_recycles_links)
{
    ngx_pool_t *pool = new_pool(256);
    ngx_chain_t *link = ngx_alloc_chain_link(pool);

    pool->d.last = pool->d.end;
    ngx_free_chain(pool, link);
    assert_ptr_equal(ngx_alloc_chain_link(pool), link);
    finish(pool);
}

int main(void)
{
    return run_all_tests();
}
