/* Telling memory that keeps growing from start-up, from churn, and from a cache that warms. */
#ifndef POOLPROOF_WATCH_GROWTH_H
#define POOLPROOF_WATCH_GROWTH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    FEWEST_TURNS = 32 /* Less work than this is never judged. */
};

typedef struct {
    uint64_t turn;
    uint64_t time;
    uint64_t live;
} level_t;

/* The live bytes of one site in one process. Each level holds until the next. */
typedef struct {
    level_t *levels;
    size_t count;
    uint64_t first_turn; /* What came before was start-up. */
    uint64_t last_turn;  /* Of the process. */
    uint64_t span;       /* The most turns for which the site kept adding to one pool. */
    bool of_pools;       /* The bytes are the pools themselves. */
    bool doubles;        /* The site has outgrown an array. */
} curve_t;

/* The bytes by which the curve keeps growing, or 0 if it does not. Linear. */
uint64_t growth_of(const curve_t *curve);

#endif
