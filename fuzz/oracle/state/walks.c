#include "fuzz/oracle/state/walks.h"

#include "fuzz/oracle/state/verdict.h"

size_t count_blocks(run_t *run, const pool_t *pool, size_t most)
{
    size_t count = layout_count_blocks(pool->subject, most);

    if (count == LAYOUT_ASTRAY) {
        WANT(run, "heap");
        PROVE(run, "count_blocks(%s) != SIZE_MAX", NAME_OF_POOL(run, pool));
        fail_as(run, CHECK_WALK, "blocks",
                "d.next leads through live blocks, and ends\nit does not");
    }
    return count;
}

size_t count_large(run_t *run, const pool_t *pool)
{
    size_t count = layout_count_large(pool->subject);

    if (count == LAYOUT_ASTRAY) {
        WANT(run, "heap");
        PROVE(run, "count_large(%s) != SIZE_MAX", NAME_OF_POOL(run, pool));
        fail_as(run, CHECK_WALK, "large",
                "pool->large leads through live records, and ends\nit does not");
    }
    return count;
}

const void *block_behind(const run_t *run, const pool_t *pool, const u_char *end)
{
    const void *block = layout_block_behind(run->subject, pool->subject, end);

    /* What looks like a block's cursor may be an object's bytes. */
    return block == pool->subject || (block != NULL && !occupant(run, block, sizeof(space_t)))
               ? block
               : NULL;
}

size_t checked_room(run_t *run, const pool_t *pool, const void *block)
{
    space_t space = layout_space(run->subject, block);
    size_t room = (uintptr_t)space.end - (uintptr_t)space.last;

    if ((uintptr_t)space.last > (uintptr_t)space.end || !is_backed(space.last, room)) {
        PROVE(run, "free_space_is_backed(%s)", NAME_OF_POOL(run, pool));
        fail_as(run, CHECK_BOUNDS, ALLOCATION,
                "d.last..d.end lies in memory that the subject obtained\nit does not");
    }
    return room;
}

void check_free_space(run_t *run, const pool_t *pool, size_t most)
{
    size_t room = at_most(checked_room(run, pool, pool->subject), most);
    unsigned x = occupant(run, layout_space(run->subject, pool->subject).last, room);

    if (x != 0) {
        PROVE(run, "outside_free_space(%s, x%u, n%u)", NAME_OF_POOL(run, pool), x, x);
        fail_as(run, CHECK_OVERLAP, ALLOCATION, "d.last..d.end is free\na live object lies in it");
    }
}

void check_invariants(run_t *run, const pool_t *pool)
{
    const char *broken =
        run->subject->ngxpool_check != NULL ? run->subject->ngxpool_check(pool->subject) : NULL;

    if (broken != NULL) {
        PROVE(run, "ngxpool_check(%s) == NULL", NAME_OF_POOL(run, pool));
        fail_as(run, CHECK_INVARIANT, "pool", "ngxpool_check finds nothing\n%s", broken);
    }
}
