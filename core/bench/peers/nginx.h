/* nginx's own pool. This worker is a library, preloaded into nginx, whose functions it calls. */
#define NGXPOOL_NO_INLINE
#include "nginx_api.h"

#define PEER_IS_PRELOADED
#define peer_start(threads) ((void)(threads), ngx_pagesize = (ngx_uint_t)sysconf(_SC_PAGESIZE))
#define pool_reclaim_arrays(pool) (void)(pool)

/* In nginx this is a macro, so it costs no call. */
static inline void link_put(pool_t *pool, link_t **spare, link_t *link)
{
    (void)spare;
    link->next = pool->chain;
    pool->chain = link;
}
