/* This library, with its default settings. */
#include "nginx_api.h"

#define peer_start(threads) (void)(threads)
#define link_put(pool, spare, link) ((void)(spare), ngx_free_chain(pool, link))
#define pool_reclaim_arrays(pool) ngxpool_reclaim_arrays(pool, 1)
