/* Settings of the whole process: from the API, else the environment, else the defaults. */
#ifndef NGXPOOL_SETTINGS_H
#define NGXPOOL_SETTINGS_H

#include "internal.h"

#include <stdatomic.h>

typedef struct {
    atomic_int layout; /* NGXPOOL_LAYOUT_AUTO until the first pool needs to know. */
    atomic_size_t cache_limit;
    bool poison_outgrown;
} settings_t;

extern __attribute__((visibility("hidden"))) settings_t ngxpool_settings;

/* Reads the environment, the first time. */
void ngxpool_settings_load(void);

/* Whether a pool created now gets red zones. */
bool ngxpool_wants_red_zones(void);

/* A quick test that may answer false until ngxpool_wants_red_zones has been called. */
static inline bool surely_packed(void)
{
    return atomic_load_explicit(&ngxpool_settings.layout, memory_order_relaxed) ==
           NGXPOOL_LAYOUT_PACKED;
}

static inline size_t cache_limit(void)
{
    return atomic_load_explicit(&ngxpool_settings.cache_limit, memory_order_relaxed);
}

static inline size_t page_size(void)
{
    return NGXPOOL_LIKELY(ngx_pagesize != 0) ? ngx_pagesize : ngxpool_page_size();
}

#endif /* NGXPOOL_SETTINGS_H */
