/*
 * A pool's extras: its place in a tree of pools, and its byte limit.
 *
 * Each pool points to its meter, the nearest pool at or above it that has a limit. A charge hops
 * from meter to meter, so depth without limits costs nothing.
 */
#include "chunk.h"

static extras_t *meter_above(const extras_t *extras)
{
    return extras->parent != NULL ? extras->parent->meter : NULL;
}

bool ngxpool_charge(extras_t *extras, size_t bytes)
{
    for (extras_t *meter = extras->meter; meter != NULL; meter = meter_above(meter)) {
        if (bytes > meter->limit - smaller(meter->tree_held, meter->limit)) {
            return false;
        }
    }
    for (extras_t *meter = extras->meter; meter != NULL; meter = meter_above(meter)) {
        meter->tree_held += bytes;
    }
    extras->held += bytes;
    return true;
}

static void refund_meters(extras_t *meter, size_t bytes)
{
    for (; meter != NULL; meter = meter_above(meter)) {
        meter->tree_held -= bytes;
    }
}

void ngxpool_refund(extras_t *extras, size_t bytes)
{
    refund_meters(extras->meter, bytes);
    extras->held -= bytes;
}

/* The pool after `at` in a walk over `root` and its descendants, or NULL. */
static extras_t *walk_next(const extras_t *root, extras_t *at)
{
    if (at->youngest_child != NULL) {
        return at->youngest_child;
    }
    while (at != root && at->older_sibling == NULL) {
        at = at->parent;
    }
    return at != root ? at->older_sibling : NULL;
}

size_t ngxpool_tree_held(extras_t *root)
{
    size_t held = 0;

    for (extras_t *at = root; at != NULL; at = walk_next(root, at)) {
        held += at->held;
    }
    return held;
}

static void replace_meter(extras_t *root, const extras_t *old, extras_t *meter)
{
    for (extras_t *at = root; at != NULL; at = walk_next(root, at)) {
        if (at->meter == old) {
            at->meter = meter;
        }
    }
}

static void leave_parent(extras_t *extras)
{
    if (extras->parent != NULL) {
        *extras->back = extras->older_sibling;
        if (extras->older_sibling != NULL) {
            extras->older_sibling->back = extras->back;
        }
    }
}

void ngxpool_tree_detach(extras_t *extras)
{
    refund_meters(meter_above(extras), ngxpool_tree_held(extras));
    replace_meter(extras, meter_above(extras), NULL);
    leave_parent(extras);
    extras->parent = NULL;
}

extras_t *ngxpool_extras_new(const ngxpool_allocator_t *allocator, bool guarded, extras_t *parent)
{
    /* The extras pay for their own chunk, so they start on the stack. */
    extras_t draft = {.guarded = guarded, .parent = parent};
    extras_t *extras;

    if (allocator != NULL) {
        draft.allocator = *allocator;
    }
    draft.meter = meter_above(&draft);
    extras = chunk_get(&draft, sizeof(draft)).memory;
    if (extras == NULL) {
        return NULL;
    }
    *extras = draft;
    if (parent != NULL) {
        extras->older_sibling = parent->youngest_child;
        extras->back = &parent->youngest_child;
        if (parent->youngest_child != NULL) {
            parent->youngest_child->back = &extras->older_sibling;
        }
        parent->youngest_child = extras;
    }
    return extras;
}

void ngxpool_extras_delete(extras_t *extras)
{
    /* All that they still hold is their own chunk. */
    extras_t last = *extras;

    leave_parent(extras);
    last.meter = meter_above(extras);
    chunk_put(&last, extras, last.held);
}

extras_t *ngxpool_extras_ensure(ngx_pool_t *pool)
{
    if (extras_of(pool) == NULL) {
        extras_t *extras = ngxpool_extras_new(NULL, false, NULL);

        if (extras != NULL) {
            extras->pool = pool;
            extras->held += ngxpool_count_held(pool);
            state_of(pool)->extras = extras;
        }
    }
    return extras_of(pool);
}

ngx_int_t ngxpool_set_limit(ngx_pool_t *pool, size_t bytes)
{
    extras_t *extras = ngxpool_extras_ensure(pool);

    if (extras == NULL) {
        (void)ngxpool_no_memory(pool->log, sizeof(*extras));
        return NGX_ERROR;
    }
    if (extras->meter != extras) {
        extras->tree_held = ngxpool_tree_held(extras);
        replace_meter(extras, extras->meter, extras);
    }
    extras->limit = bytes;
    return NGX_OK;
}
