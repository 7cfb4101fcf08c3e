/*
 * A client that library_test.sh compiles with a released header and links with today's library.
 * It mixes every inline path, since those stay as they were in a user's program, and checks each
 * object's bytes before its pool ends.
 */
#undef NDEBUG
#include <assert.h>
#include <ngxpool.h>

enum {
    CALLS = 600,
    TURNS = 60
};

typedef struct {
    ngx_pool_t *pool;
    ngx_array_t *array;
    ngx_list_t *list;
    ngx_chain_t *chain;
    struct {
        u_char *bytes;
        size_t size;
    } objects[CALLS];
    size_t listed;
    size_t pending_cleanups;
} client_t;

static size_t draw(size_t bound)
{
    static uint32_t state = 1;

    state = state * 1664525 + 1013904223;
    return (state >> 8) % bound;
}

static void expect_bytes(const u_char *bytes, size_t size, size_t value)
{
    for (size_t i = 0; i < size; i++) {
        assert(bytes[i] == (u_char)value);
    }
}

static void count_down(void *data)
{
    --**(size_t **)data;
}

static void add_object(client_t *client, size_t call)
{
    size_t size = 1 + draw(draw(8) == 0 ? 9000 : 100);
    size_t way = draw(3);
    u_char *bytes = way == 0   ? ngx_pnalloc(client->pool, size)
                    : way == 1 ? ngx_palloc(client->pool, size)
                               : ngx_pcalloc(client->pool, size);

    assert(bytes != NULL && (way == 0 || (uintptr_t)bytes % NGX_ALIGNMENT == 0));
    expect_bytes(bytes, way == 2 ? size : 0, 0);
    client->objects[call].bytes = memset(bytes, (int)call, size);
    client->objects[call].size = size;
}

static void make_call(client_t *client, size_t call)
{
    ngx_pool_t *pool = client->pool;
    ngx_pool_cleanup_t *cleanup;
    ngx_chain_t *link = client->chain;
    size_t *element;
    size_t other;

    switch (draw(10)) {
    case 0:
        element = ngx_array_push(client->array);
        *element = client->array->nelts;
        break;
    case 1:
        element = ngx_list_push(client->list);
        *element = ++client->listed;
        break;
    case 2:
        cleanup = ngx_pool_cleanup_add(pool, sizeof(size_t *));
        cleanup->handler = count_down;
        *(size_t **)cleanup->data = &client->pending_cleanups;
        client->pending_cleanups++;
        break;
    case 3:
        client->chain = ngx_alloc_chain_link(pool);
        *client->chain = (ngx_chain_t){ngx_create_temp_buf(pool, 24), link};
        break;
    case 4:
        if (link != NULL) {
            assert(link->buf->temporary && link->buf->end - link->buf->pos == 24);
            client->chain = link->next;
            ngx_free_chain(pool, link);
        }
        break;
    case 5:
        other = draw(CALLS);
        if (client->objects[other].size > pool->max) {
            assert(ngx_pfree(pool, client->objects[other].bytes) == NGX_OK);
            client->objects[other].size = 0;
        }
        break;
    default:
        add_object(client, call);
    }
}

static void verify(const client_t *client)
{
    ngxpool_stats_t stats = ngxpool_stats(client->pool);
    size_t listed = 0;

    for (size_t i = 0; i < CALLS; i++) {
        expect_bytes(client->objects[i].bytes, client->objects[i].size, i);
    }
    for (size_t i = 0; i < client->array->nelts; i++) {
        assert(((size_t *)client->array->elts)[i] == i + 1);
    }
    for (const ngx_list_part_t *part = &client->list->part; part != NULL; part = part->next) {
        for (size_t i = 0; i < part->nelts; i++) {
            assert(((size_t *)part->elts)[i] == ++listed);
        }
    }
    assert(listed == client->listed && ngxpool_check(client->pool) == NULL);
    assert(stats.cleanups == client->pending_cleanups && stats.children == 0);
    assert(stats.bytes_in_use <= stats.bytes_held && stats.bytes_held == stats.tree_bytes_held);
}

static void fill_and_end(ngx_pool_t *pool, void (*end)(ngx_pool_t *))
{
    client_t client = {.pool = pool};

    client.list = ngx_list_create(pool, 3, sizeof(size_t));
    client.array = ngx_array_create(pool, 1, sizeof(size_t));
    for (size_t call = 0; call < CALLS; call++) {
        make_call(&client, call);
    }
    verify(&client);
    end(pool);
    assert(client.pending_cleanups == 0);
}

int main(void)
{
    ngx_pool_t *parent = ngx_create_pool(NGX_MIN_POOL_SIZE, NULL);

    for (size_t turn = 0; turn < TURNS; turn++) {
        size_t size = NGX_MIN_POOL_SIZE << turn % 9;
        ngx_pool_t *pool =
            turn % 2 ? ngx_create_pool(size, NULL) : ngxpool_create_child(parent, size);

        fill_and_end(pool, ngx_reset_pool);
        fill_and_end(pool, ngx_destroy_pool);
    }
    ngx_destroy_pool(parent);
    return 0;
}
