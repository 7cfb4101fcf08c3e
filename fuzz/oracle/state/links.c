#include "fuzz/oracle/state/links.h"

#include "fuzz/oracle/state/verdict.h"

static ngx_chain_t *head_of(const run_t *run)
{
    return *layout_links(run->pool->subject);
}

static void check_link(run_t *run, const ngx_chain_t *link, size_t position)
{
    if (!is_backed(link, sizeof(*link))) {
        PROVE(run, "backed(link_at(%s->chain, %zu), 1) || !link_at(%s->chain, %zu)",
              NAME_OF_POOL(run, run->pool), position, NAME_OF_POOL(run, run->pool), position);
        fail(run, CHECK_LINKS, "pool->chain leads to live links\nit does not");
    }
}

loan_t lend_links(run_t *run, size_t count)
{
    loan_t loan = {head_of(run), 0};

    for (; loan.rest != NULL && loan.count < count; loan.rest = loan.rest->next, loan.count++) {
        check_link(run, loan.rest, loan.count);
        vacate(run, loan.rest, sizeof(*loan.rest));
    }
    NOTE(run, "rest\trest = link_at(%s->chain, %zu);", NAME_OF_POOL(run, run->pool), count);
    return loan;
}

void claim_link(run_t *run, ngx_chain_t *link)
{
    /* A reused link gets a second region. Both go together, when the pool does. */
    claim(run, run->pool, link, sizeof(*link), sizeof(void *), "link")->uncounted = true;
}

void settle_links(run_t *run, loan_t loan, bool succeeded)
{
    ngx_chain_t *link = head_of(run);

    if (succeeded && link != loan.rest) {
        PROVE(run, "%s->chain == rest", NAME_OF_POOL(run, run->pool));
        fail(
            run, CHECK_LINKS,
            "the %zu link(s) that wait on pool->chain are used, and no more\nothers are left there",
            loan.count);
    }
    if (succeeded && loan.count != 0) {
        reached(run, PATH_LINK_REUSED);
    }
    for (size_t position = 0; link != loan.rest; link = link->next, position++) {
        if (link == NULL) {
            PROVE(run, "distance(%s->chain, rest) != SIZE_MAX", NAME_OF_POOL(run, run->pool));
            fail(run, CHECK_LINKS,
                 "a failure keeps the links on pool->chain that it did not need\nthey are lost");
        }
        LOCATE(run, "link_at(%s->chain, %zu)\n%zu", NAME_OF_POOL(run, run->pool), position,
               sizeof(*link));
        claim_link(run, link);
    }
}

const ngx_chain_t *waiting_links(run_t *run)
{
    NOTE(run, "rest\trest = %s->chain;", NAME_OF_POOL(run, run->pool));
    return head_of(run);
}

void check_links_returned(run_t *run, const ngx_chain_t *old_head, size_t count)
{
    const ngx_chain_t *link = head_of(run);
    size_t found = 0;

    for (; link != old_head && link != NULL && found <= count; link = link->next, found++) {
        check_link(run, link, found);
    }
    if (link != old_head || found != count) {
        PROVE(run, "distance(%s->chain, rest) == %zu", NAME_OF_POOL(run, run->pool), count);
        fail(run, CHECK_LINKS, "%zu link(s) go on top of pool->chain\n%s", count,
             found < count ? "fewer did" : "it is otherwise changed");
    }
}
