/* Checks on the lists and the free space in nginx's pool struct. */
#ifndef POOLPROOF_WALKS_H
#define POOLPROOF_WALKS_H

#include "fuzz/oracle/state/pools.h"

size_t count_blocks(run_t *run, const pool_t *pool, size_t most);
size_t count_large(run_t *run, const pool_t *pool);

/* The block whose free space begins at `end`, or NULL. */
const void *block_behind(const run_t *run, const pool_t *pool, const u_char *end);

/* The length of a block's free space, which must be the subject's memory. */
size_t checked_room(run_t *run, const pool_t *pool, const void *block);

/* No object lies in the first `most` bytes of the pool's free space. */
void check_free_space(run_t *run, const pool_t *pool, size_t most);

/* Asks a subject that can check itself. */
void check_invariants(run_t *run, const pool_t *pool);

#endif
