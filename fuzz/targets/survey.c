#include "fuzz/targets/survey.h"

#include "fuzz/targets/deputy.h"
#include "fuzz/targets/watchdog.h"

#include <unistd.h>

enum {
    LARGEST_ROOM = 1 << 20,
    LONGEST_SURVEY_S = 10
};

/* The backing memory of a pool with one object, or 0 if the subject fails that. */
static size_t peak_with(helper_t *helper, uint64_t pool_size, uint64_t size)
{
    op_t ops[] = {{.code = OP_CREATE_POOL, .args = {pool_size}, .times = 1},
                  {.code = OP_PALLOC, .args = {0, size}, .times = 1}};
    script_t script = {.ops = ops, .count = 2};

    return is_failure(helper_run(helper, &script, REQUEST_MEASURE))
               ? 0
               : helper->channel->usage.peak_bytes;
}

/* The largest object that takes no more backing memory than one byte does. */
static uint64_t find_room(helper_t *helper, uint64_t pool_size)
{
    size_t least = peak_with(helper, pool_size, 1);
    uint64_t fits = 0;
    uint64_t too_large = least < LARGEST_ROOM ? least + 1 : LARGEST_ROOM;

    while (too_large - fits > 1) {
        uint64_t middle = (fits + too_large) / 2;

        *(peak_with(helper, pool_size, middle) == least ? &fits : &too_large) = middle;
    }
    return fits;
}

static char survey(void *context, script_t *unused, unsigned flags)
{
    helper_t *helper = context;
    block_t *blocks = helper->channel->menu.blocks;

    (void)unused;
    (void)flags;
    alarm(LONGEST_SURVEY_S); /* An engine that is run by hand has no watchdog. */
    helper->oracle.tally = NULL;
    helper->oracle.states = NULL;
    helper->lenient = true;
    for (size_t i = 0; i < MENU_BLOCKS; i++) {
        blocks[i].room = find_room(helper, blocks[i].pool_size);
    }
    return ANSWER_AGREED;
}

void survey_blocks(helper_t *helper)
{
    deputy_t deputy = {
        .channel = helper->channel, .run = survey, .context = helper, .silent = true};

    for (size_t i = 0; i < MENU_BLOCKS; i++) {
        helper->channel->menu.blocks[i] = (block_t){.pool_size = UINT64_C(256) << 2 * i};
    }
    deputy_run(&deputy, &(script_t){0}, 0);
    deputy_dismiss(&deputy);
    helper->channel->halt = HALT_NONE;
    watchdog_watch(getpid());
}
