/* The life of a pool's extras. */
#ifndef NGXPOOL_EXTRAS_H
#define NGXPOOL_EXTRAS_H

#include "internal.h"

/* Fresh extras for a pool that does not exist yet, or NULL. `allocator` and `parent` may be NULL.
 */
extras_t *ngxpool_extras_new(const ngxpool_allocator_t *allocator, bool guarded, extras_t *parent);
void ngxpool_extras_delete(extras_t *extras);

/* Gives a pool its extras. */
void ngxpool_extras_attach(extras_t *extras, ngx_pool_t *pool);

/* The pool's extras, made now if it has none; or NULL with nothing logged. */
extras_t *ngxpool_extras_ensure(ngx_pool_t *pool);

/* Undoes ngxpool_extras_ensure, for a call that has made the extras and then failed. */
void ngxpool_extras_withdraw(ngx_pool_t *pool);

/* Makes the pool the root of a tree of its own. */
void ngxpool_extras_detach(extras_t *extras);

#endif /* NGXPOOL_EXTRAS_H */
