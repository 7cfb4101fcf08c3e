/* The C of each operation. The helpers that it calls are in helpers.txt. */
#include "fuzz/cwriter/writer.h"

#define EACH_BUF "for (ngx_chain_t *link = *$0; link != NULL; link = link->next) "

/* NOLINTBEGIN(bugprone-suspicious-missing-comma): each entry has a designator. */
static const char *const templates[OP_LIMIT] = {
    [OP_CREATE_POOL] = "$=opened($?(ngx_create_pool($0, &quiet_log)), NULL);",
    [OP_DESTROY_POOL] = "end_with(ngx_destroy_pool, $0);",
    [OP_RESET_POOL] = "end_with(ngx_reset_pool, $0);\n"
                      "CHECK($0->cleanup == NULL && $0->chain == NULL && $0->large == NULL);",
    [OP_PALLOC] = "$=keep($0, $?(ngx_palloc($0, $1)), $1, NGX_ALIGNMENT);",
    [OP_PNALLOC] = "$=keep($0, $?(ngx_pnalloc($0, $1)), $1, 1);",
    [OP_PCALLOC] = "$=keep($0, all_zero($?(ngx_pcalloc($0, $1)), $1), $1, NGX_ALIGNMENT);",
    [OP_PMEMALIGN] = "$=as_large(keep($0, $?(ngx_pmemalign($0, $1, $2)), $1, $2));",
    [OP_PFREE] = "check_pfree($0, $1, $2);",
    [OP_ALLOC] = "$=keep(NULL, $?(ngx_alloc($0, &quiet_log)), $0, 1);",
    [OP_CALLOC] = "$=keep(NULL, all_zero($?(ngx_calloc($0, &quiet_log)), $0), $0, 1);",
    [OP_MEMALIGN] = "$=keep(NULL, $?(ngx_memalign($0, $1, &quiet_log)), $1, $0);",
    [OP_FREE] = "ngx_free(drop($0)->at);",
    [OP_POOL_CLEANUP_ADD] = "$=armed($0, $?(ngx_pool_cleanup_add($0, $1)), $2);",
    [OP_POOL_CLEANUP_FILE] = "$=for_file($0, $?(ngx_pool_cleanup_add($0, "
                             "sizeof(ngx_pool_cleanup_file_t))), ngx_pool_cleanup_file, 0);",
    [OP_POOL_DELETE_FILE] = "$=for_file($0, $?(ngx_pool_cleanup_add($0, "
                            "sizeof(ngx_pool_cleanup_file_t))), ngx_pool_delete_file, $1);",
    [OP_POOL_RUN_CLEANUP_FILE] = "check_run_cleanup_file($0, $1, $2);",
    [OP_CLEANUP_DESTROY_POOL] =
        "$=destroying(armed($0, $?(ngx_pool_cleanup_add($0, 0)), NOTE), $1);",
    [OP_CLEANUP_UNLINK] = "disarm($0, 1);",
    [OP_CLEANUP_DISARM] = "disarm($0, 0);",
    [OP_ARRAY_CREATE] = "$=watch_array($?(ngx_array_create($0, $1, $2)));",
    [OP_ARRAY_INIT] = "$=watch_array($?(array_by_init($0, $1, $2)));",
    [OP_ARRAY_DESTROY] = "check_array_destroy($0);",
    [OP_ARRAY_PUSH] = "pushed($0, 1, $?(ngx_array_push(before_push($0, 1))));",
    [OP_ARRAY_PUSH_N] = "pushed($0, $1, $?(ngx_array_push_n(before_push($0, $1), $1)));",
    [OP_ARRAY_BY_HAND] =
        "$=watch_array(array_over($?(ngx_palloc($0, (size_t)$1 * $2)), $0, $1, $2));",
    [OP_ARRAY_COPY] = "$0->it = memcpy(fresh(sizeof(ngx_array_t)), $0->it, sizeof(ngx_array_t));",
    [OP_ARRAY_TRUNCATE] = "$0->it->nelts = $0->it->nelts > (size_t)$1 ? $1 : $0->it->nelts;",
    [OP_LIST_CREATE] = "$=$?(ngx_list_create($0, $1, $2));",
    [OP_LIST_INIT] = "$=$?(list_by_init($0, $1, $2));",
    [OP_LIST_PUSH] = "appended($0, $?(ngx_list_push(before_append($0))));",
    [OP_LIST_BY_HAND] = "$=list_over(fresh((size_t)$1 * $2), $0, $1, $2);",
    [OP_LIST_COPY] = "$0 = copy_list($0);",
    [OP_LIST_CUT] = "cut_list($0, $1);",
    [OP_ALLOC_BUF] = "$=cleared($?(ngx_alloc_buf($0)));",
    [OP_CALLOC_BUF] = "$=all_zero($?(ngx_calloc_buf($0)), sizeof(ngx_buf_t));",
    [OP_CREATE_TEMP_BUF] = "$=empty_buf($0, $?(ngx_create_temp_buf($0, $1)), $1);",
    [OP_BUF_SIZE] = "(void)ngx_buf_size($0);",
    [OP_BUF_IN_MEMORY] = "(void)ngx_buf_in_memory($0);",
    [OP_BUF_IN_MEMORY_ONLY] = "(void)ngx_buf_in_memory_only($0);",
    [OP_BUF_SPECIAL] = "(void)ngx_buf_special($0);",
    [OP_BUF_SYNC_ONLY] = "(void)ngx_buf_sync_only($0);",
    [OP_BUF_WRITE] = "advance(&$0->last, $0->end, $1);",
    [OP_BUF_READ] = "advance(&$0->pos, $0->last, $1);",
    [OP_BUF_FLAGS] = "set_flags($0, $1);",
    [OP_BUF_FILE] = "set_file($0, $1, $2, $3);",
    [OP_BUF_TAG] = "$0->tag = (ngx_buf_tag_t)$1;",
    [OP_CHAIN] = "$=new_chain(NULL);",
    [OP_ALLOC_CHAIN_LINK] = "append_link($1, $?(ngx_alloc_chain_link($0)), $2);",
    [OP_FREE_CHAIN] = "free_first_link($0, $1);",
    [OP_CREATE_CHAIN_OF_BUFS] = "$=chain_of_bufs($0, $?(ngx_create_chain_of_bufs($0, "
                                "&(ngx_bufs_t){(ngx_int_t)$1, $2})), $2);",
    [OP_CHAIN_GET_FREE_BUF] = "$=append_link($2, $?(ngx_chain_get_free_buf($0, $1)), NULL);",
    [OP_CHAIN_ADD_COPY] = "$?(ngx_chain_add_copy($0, $1, *$2) == NGX_OK ? $1 : NULL);",
    [OP_CHAIN_UPDATE_CHAINS] = "ngx_chain_update_chains($0, $1, $2, $3, (ngx_buf_tag_t)$4);",
    [OP_CHAIN_UPDATE_CHAINS_4] = "ngx_chain_update_chains($0, $1, $2, (ngx_buf_tag_t)$3);",
    [OP_CHAIN_UPDATE_SENT] = "cursor = ngx_chain_update_sent(*$0, $1);",
    [OP_CHAIN_COALESCE_FILE] = "coalesce(*$0, $1);",
    [OP_CHAIN_BUF] = "$=buf_at(*$0, $1);",
    [OP_CHAIN_WRITE] = EACH_BUF "advance(&link->buf->last, link->buf->end, $1);",
    [OP_CHAIN_FILE] = "{\n    int64_t from = $2;\n    " EACH_BUF
                      "from = set_file(link->buf, $1, from, $3);\n    (void)from;\n}",
    [OP_CHAIN_TAG] = EACH_BUF "link->buf->tag = (ngx_buf_tag_t)$1;",
    [OP_TAKE] = "$=take_bytes($0, $1);",
    [OP_GIVE_BACK] = "give_back($0, $1, $2);",
    [OP_FILL_BLOCK] = "fill_block($0, $1);",
    [OP_SET_LOG] = "$0->log = $1 ? NULL : fresh(sizeof(ngx_log_t));",
    [OP_WALK] = "CHECK(ngxpool_check($0) == NULL);",
    [OP_RING] = "turn_ring($0, $1, $2);",
    [OP_MODE] = "",
    [OP_PAGE_SIZE] = "ngx_pagesize = 4096 << 2 * $0;",
    [OP_BACKING] = "",
    [OP_CACHE_SET_LIMIT] = "ngxpool_cache_set_limit($0);",
    [OP_CACHE_TRIM] = "ngxpool_cache_trim();\nCHECK(ngxpool_cache_size() == 0);",
    [OP_CREATE_CHILD] = "$=opened($?(ngxpool_create_child($0, $1)), $0);",
    [OP_CREATE_WITH] = "$=opened($?(ngxpool_create_with($0, &quiet_log, &heap_allocator)), NULL);",
    [OP_SET_LIMIT] = "$?(ngxpool_set_limit($0, $1) == NGX_OK ? $0 : NULL);",
    [OP_STATS] = "CHECK(ngxpool_stats($0).bytes_in_use <= ngxpool_stats($0).bytes_held);",
    [OP_ALLOC_ALIGNED] = "$=keep($0, $?(ngxpool_alloc_aligned($0, $1, $2)), $1, $2);",
    [OP_REALLOC] = "$=check_realloc($0, $1, $2);",
    [OP_RECLAIM_ARRAYS] = "ngxpool_reclaim_arrays($0, !$1);",
    [OP_EXPECT] = "CHECK(succeeded == !$0);",
    [OP_EXPECT_MOVES] = "CHECK($0->moves == $1);",
    [OP_EXPECT_HELD] = "CHECK(ngxpool_stats($0).bytes_held <= $1);",
    [OP_EXPECT_CLEANUPS_RUN] = "CHECK(cleanups_run == $0);",
};
/* NOLINTEND(bugprone-suspicious-missing-comma) */

const char *template_of(const op_t *op)
{
    if (op->code == OP_PFREE && op->args[1] == NULL_HANDLE) {
        return "CHECK(ngx_pfree($0, NULL) == NGX_DECLINED);\nsucceeded = 0;";
    }
    if (op->code == OP_REALLOC && op->args[1] == NULL_HANDLE) {
        return "$=keep($0, $?(ngxpool_realloc($0, NULL, 0, $2)), $2, NGX_ALIGNMENT);";
    }
    if (op->code == OP_ARRAY_BY_HAND && op->args[3] == PLACE_STACK) {
        return "$=watch_array(array_over(fresh((size_t)$1 * $2), $0, $1, $2));";
    }
    if (op->code == OP_MODE && op->args[0] == MODE_RED_ZONES) {
        return "ngxpool_set_layout(NGXPOOL_LAYOUT_RED_ZONES);";
    }
    return templates[op->code];
}
