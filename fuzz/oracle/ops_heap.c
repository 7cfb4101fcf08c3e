/* nginx's wrappers around the heap. */
#include "fuzz/oracle/run.h"

static outcome_t take_from_heap(const call_t *call, u_char *at, size_t size, size_t alignment)
{
    bool zeroes = run.op->code == OP_CALLOC;
    u_char *model;
    object_t *object;

    if (!must_follow(call, at != NULL)) {
        return OUTCOME_FAILED;
    }
    model = zeroes                     ? ref_calloc(size)
            : run.op->code == OP_ALLOC ? ref_alloc(size)
                                       : ref_memalign(alignment, size);
    object = new_thing(KIND_HEAP, NULL, sizeof(*object));
    *object =
        (object_t){{KIND_HEAP, at == NULL, NULL, run.heap}, run_alloc(sizeof(region_t)), model, 0};
    run.heap = &object->thing;
    if (!agree(call, at != NULL, model != NULL)) {
        return OUTCOME_FAILED;
    }
    *object->region = (region_t){.at = at, .size = size, .what = "heap"};
    claim_into(object->region, NULL, alignment, NULL);
    if (run.is_ngxpool &&
        backing_totals.live_bytes - call->before.live_bytes > size + (size == 0)) {
        fail("held", "the heap is asked for %zu bytes\nfor more", size);
    }
    check_zeroed(at, zeroes ? size : 0);
    fill_region(object->region, model);
    run.heap_bytes += backing_totals.live_bytes - call->before.live_bytes;
    run.heap_objects++;
    run.result = &object->thing;
    return OUTCOME_OK;
}

outcome_t op_alloc(void)
{
    call_t call = begin_call(NULL, size_arg(0));

    return take_from_heap(&call, run.subject->ngx_alloc(size_arg(0), &run.logs[0].as.ours),
                          size_arg(0), sizeof(void *));
}

outcome_t op_calloc(void)
{
    call_t call = begin_call(NULL, size_arg(0));

    return take_from_heap(&call, run.subject->ngx_calloc(size_arg(0), &run.logs[0].as.ours),
                          size_arg(0), sizeof(void *));
}

outcome_t op_memalign(void)
{
    call_t call = begin_call(NULL, size_arg(1));

    return take_from_heap(&call,
                          run.subject->ngx_memalign(size_arg(0), size_arg(1), &run.logs[0].as.ours),
                          size_arg(1), size_arg(0));
}

void free_heap_object(object_t *object)
{
    size_t before = backing_totals.live_bytes;

    verify_region(object->region);
    unclaim(object->region);
    backing_free(object->region->at);
    free(object->model);
    object->model = NULL;
    object->thing.dead = true;
    run.heap_bytes -= before - backing_totals.live_bytes;
    run.heap_objects--;
}

outcome_t op_free(void)
{
    free_heap_object((object_t *)run.args[0]);
    return OUTCOME_OK;
}
