/* Chains: copying them, recycling their links, and accounting for what was sent. */
#include "settings.h"

ngx_chain_t *(ngx_alloc_chain_link)(ngx_pool_t *pool)
{
    return ngxpool_alloc_link_inline(pool);
}

static ngx_chain_t **chain_end(ngx_chain_t **chain)
{
    while (*chain != NULL) {
        chain = &(*chain)->next;
    }
    return chain;
}

ngx_int_t ngx_chain_add_copy(ngx_pool_t *pool, ngx_chain_t **chain, ngx_chain_t *in)
{
    /* The copy is joined on last, so `in` may be the very chain that it is appended to. */
    ngx_chain_t *copy = NULL;
    ngx_chain_t **tail = &copy;

    for (; in != NULL; in = in->next) {
        ngx_chain_t *link = ngx_alloc_chain_link(pool);

        if (link == NULL) {
            break;
        }
        *link = (ngx_chain_t){.buf = in->buf};
        *tail = link;
        tail = &link->next;
    }
    *chain_end(chain) = copy;
    return in == NULL ? NGX_OK : NGX_ERROR;
}

void(ngx_chain_update_chains)(ngx_pool_t *p, ngx_chain_t **free, ngx_chain_t **busy,
                              ngx_chain_t **out, ngx_buf_tag_t tag)
{
    if (*out != NULL) {
        *chain_end(busy) = *out;
        *out = NULL;
    }
    while (*busy != NULL) {
        ngx_chain_t *link = *busy;
        ngx_buf_t *buf = link->buf;
        bool ours = buf->tag == tag;

        if (ours && ngx_buf_size(buf) != 0) {
            return;
        }
        *busy = link->next;
        if (ours) {
            buf->pos = buf->last = buf->start;
            link->next = *free;
            *free = link;
        } else if (p != NULL) {
            ngxpool_free_chain_inline(p, link);
        }
    }
}

ngx_chain_t *ngx_chain_update_sent(ngx_chain_t *in, ngxpool_off_t sent)
{
    for (; in != NULL && (sent != 0 || ngx_buf_special(in->buf)); in = in->next) {
        ngx_buf_t *buf = in->buf;
        ngxpool_off_t size = ngx_buf_special(buf) ? 0 : ngx_buf_size(buf);
        bool whole = sent >= size;

        if (ngx_buf_in_memory(buf)) {
            buf->pos = whole ? buf->last : buf->pos + sent;
        }
        if (buf->in_file) {
            buf->file_pos = whole ? buf->file_last : buf->file_pos + sent;
        }
        if (!whole) {
            break;
        }
        sent -= size;
    }
    return in;
}

/* The length of a range cut after `length` bytes: up to the next page, if the buffer has it. */
static ngxpool_off_t cut_length(const ngx_buf_t *buf, ngxpool_off_t length)
{
    ngxpool_off_t cut = buf->file_pos + length;
    ngxpool_off_t to_page = (ngxpool_off_t)(-(uint64_t)cut & (page_size() - 1));

    return to_page <= buf->file_last - cut ? length + to_page : length;
}

ngxpool_off_t ngx_chain_coalesce_file(ngx_chain_t **in, ngxpool_off_t limit)
{
    ngxpool_off_t total = 0;

    for (;;) {
        const ngx_buf_t *buf = (*in)->buf;
        const ngx_buf_t *next;

        if (buf->file_last - buf->file_pos > limit - total) {
            return total + cut_length(buf, limit - total);
        }
        total += buf->file_last - buf->file_pos;
        *in = (*in)->next;
        if (*in == NULL || total >= limit) {
            return total;
        }
        next = (*in)->buf;
        if (!next->in_file || next->file->fd != buf->file->fd || next->file_pos != buf->file_last) {
            return total;
        }
    }
}
