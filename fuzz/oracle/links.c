/*
 * Chain links are the one thing that a pool takes back and hands out again. A link stays claimed
 * while it waits on pool->chain, so it is known to be intact, and no other object can take its
 * place.
 */
#include "fuzz/oracle/run.h"

static void check_link(const ngx_chain_t *link)
{
    if (!is_backed(link, sizeof(*link))) {
        fail("links", "pool->chain leads to live links\nit does not");
    }
}

loan_t lend_links(pool_t *pool, size_t count)
{
    loan_t loan = {pool->subject->chain, 0};

    for (; loan.rest != NULL && loan.count < count; loan.rest = loan.rest->next, loan.count++) {
        check_link(loan.rest);
        occupancy_set(loan.rest, sizeof(*loan.rest), false);
    }
    return loan;
}

void claim_link(pool_t *pool, ngx_chain_t *link)
{
    /* A reused link gets a second region. Both go together, when the pool does. */
    region_t *region = claim(pool, link, sizeof(*link), sizeof(void *), "link");

    region->uncounted = true;
}

void settle_links(pool_t *pool, loan_t loan, bool succeeded)
{
    ngx_chain_t *link = pool->subject->chain;

    if (succeeded && link != loan.rest) {
        fail(
            "links",
            "the %zu link(s) that wait on pool->chain are used, and no more\nothers are left there",
            loan.count);
    }
    if (succeeded && loan.count != 0) {
        reached(PATH_LINK_REUSED);
    }
    for (; link != loan.rest; link = link->next) {
        if (link == NULL) {
            fail("links",
                 "a failure keeps the links on pool->chain that it did not need\nthey are lost");
        }
        claim_link(pool, link);
    }
}

void check_links_returned(const pool_t *pool, const ngx_chain_t *old_head, size_t count)
{
    const ngx_chain_t *link = pool->subject->chain;
    size_t found = 0;

    for (; link != old_head && link != NULL && found <= count; link = link->next, found++) {
        check_link(link);
    }
    if (link != old_head || found != count) {
        fail("links", "%zu link(s) go on top of pool->chain\n%s", count,
             found < count ? "fewer did" : "it is otherwise changed");
    }
}
