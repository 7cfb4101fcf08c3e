/* Settings of the whole process: from the API, else the environment, else the defaults. */
#ifndef NGXPOOL_SETTINGS_H
#define NGXPOOL_SETTINGS_H

#include "internal.h"

#include <stdatomic.h>

#define LIMIT_UNSET SIZE_MAX

typedef struct {
    atomic_int layout; /* NGXPOOL_LAYOUT_AUTO until the first pool needs to know. */
    atomic_size_t cache_limit;
    atomic_size_t process_cache_limit; /* Or LIMIT_UNSET. */
    uintptr_t secret; /* In every seal, so that a stray write does not make a valid one. */
    bool poison_outgrown;
} settings_t;

extern NGXPOOL_HIDDEN settings_t ngxpool_settings;

/* Reads the environment, the first time. */
void ngxpool_settings_load(void);

/* Whether a pool created now gets red zones. Loads the settings. */
bool ngxpool_wants_red_zones(void);

/*
 * Whether a pool created now is packed and not observed. A quick test, which may answer false until
 * ngxpool_wants_red_zones has been called.
 */
static inline bool surely_packed(void)
{
    return atomic_load_explicit(&ngxpool_settings.layout, memory_order_relaxed) ==
           NGXPOOL_LAYOUT_PACKED;
}

static inline size_t page_size(void)
{
    return NGXPOOL_LIKELY(ngx_pagesize != 0) ? ngx_pagesize : ngxpool_page_size();
}

#endif /* NGXPOOL_SETTINGS_H */
