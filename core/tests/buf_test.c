/* Buffers: their macros, and making them. */
#include "support.h"

static void assert_fresh(const ngx_buf_t *buf, size_t size)
{
    ngx_buf_t expected;

    memset(&expected, 0, sizeof(expected));
    expected.start = expected.pos = expected.last = paint(buf->start, size, 0);
    expected.end = expected.start + size;
    expected.temporary = 1;
    assert_memory_equal(buf, &expected, sizeof(expected));
}

SINGLE_TEST(the_macros_classify_every_mix_of_flags)
{
    u_char bytes[3];

    for (unsigned bits = 0; bits < 128; bits++) {
        ngx_buf_t buf = {.pos = bytes, .last = bytes + 3, .file_pos = 1, .file_last = 1LL << 40};
        bool in_memory = bits & 7;
        bool in_file = bits & 8;

        buf.temporary = bits & 1;
        buf.memory = bits >> 1 & 1;
        buf.mmap = bits >> 2 & 1;
        buf.in_file = bits >> 3 & 1;
        buf.sync = bits >> 4 & 1;
        buf.flush = bits >> 5 & 1;
        buf.last_buf = bits >> 6 & 1;
        assert_int_equal(ngx_buf_in_memory(&buf), in_memory);
        assert_int_equal(ngx_buf_in_memory_only(&buf), in_memory && !in_file);
        assert_int_equal(ngx_buf_special(&buf), bits != 0 && bits % 16 == 0);
        assert_int_equal(ngx_buf_sync_only(&buf), bits == 16);
        assert_int_equal(ngx_buf_size(&buf), in_memory ? 3 : (1LL << 40) - 1);
    }
}

TEST(buffer_headers_come_raw_or_zeroed)
{
    ngx_pool_t *pool = backed_pool(512);

    assert_aligned(paint(ngx_alloc_buf(pool), sizeof(ngx_buf_t), 0), NGX_ALIGNMENT);
    assert_zeroed(ngx_calloc_buf(pool), sizeof(ngx_buf_t));
    finish(pool);
}

TEST(a_temporary_buffer_is_empty_and_writable)
{
    ngx_pool_t *pool = backed_pool(512);
    const size_t sizes[] = {0, 1, pool->max, pool->max + 1};

    for (size_t i = 0; i < COUNT(sizes); i++) {
        ngx_buf_t *buf = ngx_create_temp_buf(pool, sizes[i]);

        assert_fresh(buf, sizes[i]);
        assert_int_equal(ngx_pfree(pool, buf->start), sizes[i] > pool->max ? NGX_OK : NGX_DECLINED);
    }
    finish(pool);
}

TEST(a_chain_of_buffers_divides_one_allocation)
{
    ngx_pool_t *pool = backed_pool(512);
    ngx_chain_t *chain = ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){5, 101});
    u_char *storage = chain->buf->start;
    size_t count = 0;

    for (const ngx_chain_t *link = chain; link != NULL; link = link->next, count++) {
        assert_fresh(link->buf, 101);
        assert_ptr_equal(link->buf->start, storage + count * 101);
    }
    assert_int_equal(count, 5);
    assert_int_equal(ngx_pfree(pool, storage), NGX_OK);
    finish(pool);
}

TEST(a_chain_of_fewer_than_one_buffer_is_refused)
{
    ngx_pool_t *pool = new_pool(512);

    assert_refused(ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){0, 16}), 16);
    assert_refused(ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){-1, 0}), 0);
    finish(pool);
}

TEST(get_free_buf_prefers_the_free_list_and_cuts_the_link_off)
{
    ngx_pool_t *pool = backed_pool(512);
    ngx_chain_t *first = ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){2, 8});
    ngx_chain_t *second = first->next;
    ngx_chain_t *spare = first;
    ngx_chain_t *made;

    assert_ptr_equal(ngx_chain_get_free_buf(pool, &spare), first);
    assert_null(first->next);
    assert_fresh(first->buf, 8);
    assert_ptr_equal(ngx_chain_get_free_buf(pool, &spare), second);
    made = ngx_chain_get_free_buf(pool, &spare);
    assert_null(spare);
    assert_null(made->next);
    assert_zeroed(made->buf, sizeof(ngx_buf_t));
    finish(pool);
}

SINGLE_TEST(the_flags_are_eleven_bits_side_by_side)
{
    ngx_buf_t buf;
    unsigned bits;

    memset(&buf, 0, sizeof(buf));
    buf.last_shadow = buf.temp_file = 1;
    memcpy(&bits, &buf.shadow + 1, sizeof(bits));
    assert_int_equal(bits, 0x600);
    memset(&buf, 0xff, sizeof(buf));
    assert_int_equal(buf.temp_file, 1);
}

PACKED_TEST(a_chain_that_fails_part_way_puts_its_links_back)
{
    ngx_pool_t *pool = backed_pool(512);
    ngx_chain_t *link = ngx_alloc_chain_link(pool);
    const ngx_chain_t *waiting;

    ngx_free_chain(pool, link);
    backing.fail_from = 1;
    assert_refused(ngx_create_chain_of_bufs(pool, &(ngx_bufs_t){100, 1}), sizeof(ngx_buf_t));
    for (waiting = pool->chain; waiting != NULL && waiting != link;) {
        waiting = waiting->next;
    }
    assert_ptr_equal(waiting, link);
    finish(pool);
}

int main(void)
{
    return run_all_tests();
}
