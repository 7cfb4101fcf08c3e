/*
 * Chain links are the one thing that a pool takes back and hands out again. A link stays claimed
 * while it waits on pool->chain, so it is known to be intact, and no other object can take its
 * place.
 */
#ifndef POOLPROOF_LINKS_H
#define POOLPROOF_LINKS_H

#include "fuzz/oracle/state/pools.h"

typedef struct {
    ngx_chain_t *rest; /* What pool->chain must be once the lent links are used. */
    size_t count;
} loan_t;

/* Before a call that needs `count` links: gives up the claims on those that it should reuse. */
loan_t lend_links(run_t *run, size_t count);

void claim_link(run_t *run, ngx_chain_t *link);

/* After the call: checks that they were used, or claims what is back on pool->chain. */
void settle_links(run_t *run, loan_t loan, bool succeeded);

/* Before a call that gives links back, and after it. */
const ngx_chain_t *waiting_links(run_t *run);
void check_links_returned(run_t *run, const ngx_chain_t *old_head, size_t count);

#endif
