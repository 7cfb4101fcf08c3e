/* Which operations a run leaves out: those that the subject lacks, and those outside the profile.
 */
#include "fuzz/oracle/run.h"

#define MOST_BYTES (SIZE_MAX / 4)

static bool has_extensions(const subject_t *s)
{
    return s->ngxpool_set_layout && s->ngxpool_cache_set_limit && s->ngxpool_cache_trim &&
           s->ngxpool_cache_size && s->ngxpool_create_with && s->ngxpool_create_child &&
           s->ngxpool_set_limit && s->ngxpool_stats && s->ngxpool_check &&
           s->ngxpool_alloc_aligned && s->ngxpool_realloc && s->ngxpool_reclaim_arrays;
}

bool subject_offers(const subject_t *s, op_code_t code)
{
    switch (code) {
#define NEEDS(id, condition) \
    case OP_##id:            \
        return (condition);
#define NEEDS_ITS_OWN(id, name) NEEDS(id, s->ngx_##name != NULL)
        NEEDS_ITS_OWN(RESET_POOL, reset_pool)
        NEEDS_ITS_OWN(PNALLOC, pnalloc)
        NEEDS_ITS_OWN(PMEMALIGN, pmemalign)
        NEEDS_ITS_OWN(ALLOC, alloc)
        NEEDS_ITS_OWN(CALLOC, calloc)
        NEEDS_ITS_OWN(MEMALIGN, memalign)
        NEEDS_ITS_OWN(ARRAY_CREATE, array_create)
        NEEDS_ITS_OWN(ARRAY_DESTROY, array_destroy)
        NEEDS_ITS_OWN(ARRAY_PUSH, array_push)
        NEEDS_ITS_OWN(ARRAY_PUSH_N, array_push_n)
        NEEDS_ITS_OWN(LIST_CREATE, list_create)
        NEEDS_ITS_OWN(LIST_PUSH, list_push)
        NEEDS_ITS_OWN(CREATE_TEMP_BUF, create_temp_buf)
        NEEDS_ITS_OWN(ALLOC_CHAIN_LINK, alloc_chain_link)
        NEEDS_ITS_OWN(CREATE_CHAIN_OF_BUFS, create_chain_of_bufs)
        NEEDS_ITS_OWN(CHAIN_GET_FREE_BUF, chain_get_free_buf)
        NEEDS_ITS_OWN(CHAIN_ADD_COPY, chain_add_copy)
        NEEDS_ITS_OWN(CHAIN_UPDATE_CHAINS, chain_update_chains)
        NEEDS_ITS_OWN(CHAIN_UPDATE_SENT, chain_update_sent)
        NEEDS_ITS_OWN(CHAIN_COALESCE_FILE, chain_coalesce_file)
        NEEDS(POOL_CLEANUP_FILE, s->ngx_pool_cleanup_add && s->ngx_pool_cleanup_file)
        NEEDS(POOL_DELETE_FILE, s->ngx_pool_cleanup_add && s->ngx_pool_delete_file)
        NEEDS(POOL_RUN_CLEANUP_FILE, s->ngx_pool_run_cleanup_file != NULL)
        NEEDS(CHAIN_UPDATE_CHAINS_4, has_extensions(s) && s->ngx_chain_update_chains)
        NEEDS(PAGE_SIZE, s->pagesize != NULL)
#undef NEEDS_ITS_OWN
#undef NEEDS
    case OP_PCALLOC:
    case OP_CALLOC_BUF:
        return s->ngx_pcalloc != NULL;
    case OP_PFREE:
    case OP_RING:
        return s->ngx_pfree != NULL;
    case OP_POOL_CLEANUP_ADD:
    case OP_CLEANUP_DESTROY_POOL:
        return s->ngx_pool_cleanup_add != NULL;
    default:
        return operation(code)->family != FAMILY_EXTENSION || has_extensions(s);
    }
}

menu_t oracle_menu(const oracle_t *oracle)
{
    menu_t menu = menu_of_everything();

    menu.modes[MODE_CACHED] = menu.modes[MODE_RED_ZONES] = has_extensions(oracle->subject);
    menu.tame = oracle->profile == PROFILE_NGINX;
    for (unsigned code = 1; code < OP_LIMIT; code++) {
        menu.offers[code] &= subject_offers(oracle->subject, code);
    }
    return menu;
}

static bool number_is_tame(size_t i)
{
    size_t value = size_arg(i);

    switch (operation(run.op->code)->args[i]) {
    case ARG_POOL_SIZE:
    case ARG_SIZE:
    case ARG_COUNT:
        return value <= MOST_BYTES;
    case ARG_ELEMENT:
        return value <= MOST_BYTES && capped_mul(size_arg(i - 1), value) <= MOST_BYTES &&
               (size_arg(i - 1) != 0 || value < REF_TOO_LARGE);
    case ARG_ALIGNMENT:
        return value >= sizeof(void *) && value <= MOST_BYTES && (value & (value - 1)) == 0;
    case ARG_LOG:
        return value != LOG_NULL;
    case ARG_ACTION:
        return value != ACTION_ADD;
    default:
        return true;
    }
}

bool profile_allows(void)
{
    const sequence_t *sequence = (sequence_t *)run.args[0];
    size_t count;

    for (size_t i = 0; !run.strict && operation(run.op->code)->args[i] != ARG_NONE; i++) {
        if (!number_is_tame(i)) {
            return false;
        }
    }
    switch (run.strict ? OP_INVALID : run.op->code) {
    case OP_ARRAY_PUSH:
    case OP_ARRAY_PUSH_N:
        count = sequence->seen.nalloc + size_arg(1);
        return sequence->seen.nalloc != 0 && count <= MOST_BYTES &&
               capped_mul(count, sequence->seen.size) <= MOST_BYTES;
    case OP_LIST_PUSH:
        return sequence->first_capacity != 0;
    case OP_RESET_POOL:
        return run.pool->model->cleanup == NULL;
    case OP_PFREE:
        return run.args[1] != NULL && ((object_t *)run.args[1])->region->size != 0;
    default:
        return true;
    }
}
