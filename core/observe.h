/*
 * Showing pool calls to an observer. An observed pool has extras, and shows no free space, so every
 * allocation leaves the inline paths and the common cases. There the library uncovers the free
 * space and repeats the call, so the pool's layout is what it would be with nobody looking.
 */
#ifndef NGXPOOL_OBSERVE_H
#define NGXPOOL_OBSERVE_H

#include "internal.h"
#include "observer.h"

#ifdef NGXPOOL_NO_OBSERVER
#define ngxpool_observer ((observer_t *)NULL)
#else
/* NULL if there is none. Valid after ngxpool_observer_load. */
extern NGXPOOL_HIDDEN observer_t *ngxpool_observer;
#endif

/* Loads the observer that the environment names. Call it once. */
void ngxpool_observer_load(void);

static inline bool is_observed(const ngx_pool_t *pool)
{
    return has_flag(pool, OBSERVED);
}

/* Tells the observer, if there is one. Returns its answer, or true. */
static inline bool observe(observe_event_t event, const ngx_pool_t *pool, const void *p,
                           size_t size, size_t detail)
{
    observer_t *observer = ngxpool_observer;

    return observer == NULL || observer(event, pool, p, size, detail);
}

/* Where the pool's free space ends, covered or not. */
static inline u_char *true_end(const ngx_pool_t *pool)
{
    return is_observed(pool) ? extras_of(pool)->covered_end : pool->d.end;
}

static inline void cover(ngx_pool_t *pool)
{
    extras_of(pool)->covered_end = pool->d.end;
    pool->d.end = pool->d.last;
    set_flag(pool, OBSERVED, true);
}

/* Until it is covered again, the pool is not observed. */
static inline void uncover(ngx_pool_t *pool)
{
    pool->d.end = extras_of(pool)->covered_end;
    set_flag(pool, OBSERVED, false);
}

static inline void *cover_and_tell(ngx_pool_t *pool, observe_event_t event, void *p, size_t size,
                                   size_t detail)
{
    cover(pool);
    if (p != NULL) {
        (void)observe(event, pool, p, size, detail);
    }
    return p;
}

/* Whether the observer wants this call to fail. If so, that is logged as any other failure. */
static inline bool observer_refuses(const ngx_pool_t *pool, size_t size)
{
    return is_observed(pool) && !observe(OBSERVE_REQUEST, pool, NULL, size, 0) &&
           ngxpool_no_memory(pool->log, size) == NULL;
}

/* The result of `call`, an allocation from an observed pool, unless the observer refuses it. */
#define OBSERVED_CALL(pool, event, size, detail, call) \
    (observer_refuses(pool, size)                      \
         ? NULL                                        \
         : (uncover(pool), cover_and_tell(pool, event, call, size, detail)))

#endif /* NGXPOOL_OBSERVE_H */
