/* Changing an object after it was handed out: resizing it, and giving it back. */
#ifndef NGXPOOL_RESIZE_H
#define NGXPOOL_RESIZE_H

#include "internal.h"

/* resize_in_place, for an observed pool too. */
bool ngxpool_resize_in_place(ngx_pool_t *pool, void *p, size_t old_size, size_t size);

/* Takes back `size` bytes at `p` if it can, and says so. `p` need not be the pool's. */
bool ngxpool_give_back(ngx_pool_t *pool, void *p, size_t size);

/* As ngxpool_give_back, but a large allocation stays live, as callers may yet ngx_pfree it. */
void ngxpool_retire(ngx_pool_t *pool, void *p, size_t size);

#endif /* NGXPOOL_RESIZE_H */
