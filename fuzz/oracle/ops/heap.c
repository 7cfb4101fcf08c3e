/* nginx's wrappers around the heap. */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/subject/calls.h"

typedef struct {
    thing_t thing;
    region_t *region;
    u_char *model;
} memory_t;

static void free_model(run_t *run, thing_t *thing)
{
    memory_t *memory = (memory_t *)thing;

    (void)run;
    free(memory->model);
    memory->model = NULL;
}

static const thing_type_t memory_type = {NULL, free_model};

static outcome_t take_from_heap(run_t *run, const call_t *call, u_char *at, size_t alignment,
                                bool zeroed)
{
    size_t size = call->asked;
    size_t taken = backing_totals.live_bytes - call->before.live_bytes;

    if (!must_follow(run, call, at != NULL)) {
        return OUTCOME_FAILED;
    }

    memory_t *memory = new_thing(run, &memory_type, NULL, sizeof(*memory));

    memory->model = ref_memalign(alignment, size);
    memory->thing.dead = at == NULL;
    if (!agree(run, call, at != NULL, memory->model != NULL)) {
        return OUTCOME_FAILED;
    }
    LOCATE(run, "%s\n%zu", name_of_result(run, KIND_HEAP), size);
    memory->region = new_region(run, at, size, "heap");
    claim_region(run, memory->region, alignment, NULL);
    if (subject_packs(run->subject) && taken > size + (size == 0)) {
        PROVE(run, "!backed(%s, %zu)", name_of_result(run, KIND_HEAP), size + (size == 0) + 1);
        complain(run, CHECK_HELD, "the heap is asked for %zu bytes\nfor more", size);
    }
    if (zeroed) {
        check_zeroed(run, memory->region, NULL);
    }
    NOTE(run, "used\tfill(%s, %u, %zu);", name_of_result(run, KIND_HEAP), memory->region->phase,
         size);
    fill_region(run, memory->region, memory->model);
    account_heap(run, taken, true);
    return result_is(run, memory);
}

static outcome_t allocate(run_t *run, bool zeroed)
{
    call_t call = begin_call(run, NULL, size_arg(run, 0));

    SAY(run, "%s = ngx_%s(%s, first_log);", name_of_result(run, KIND_HEAP),
        zeroed ? "calloc" : "alloc", said_size(run, call.asked));

    u_char *at = (zeroed ? run->subject->ngx_calloc
                         : run->subject->ngx_alloc)(call.asked, log_of(run, FIRST_LOG));

    return take_from_heap(run, &call, at, sizeof(void *), zeroed);
}

outcome_t op_alloc(run_t *run)
{
    return allocate(run, false);
}

outcome_t op_calloc(run_t *run)
{
    return allocate(run, true);
}

outcome_t op_memalign(run_t *run)
{
    size_t alignment = size_arg(run, 0);
    call_t call = begin_call(run, NULL, size_arg(run, 1));

    SAY(run, "%s = ngx_memalign(%s, %s, first_log);", name_of_result(run, KIND_HEAP),
        said_size(run, alignment), said_size(run, call.asked));
    return take_from_heap(run, &call,
                          run->subject->ngx_memalign(alignment, call.asked, log_of(run, FIRST_LOG)),
                          alignment, false);
}

static void free_memory(run_t *run, memory_t *memory)
{
    size_t before = backing_totals.live_bytes;

    verify_region(run, memory->region);
    unclaim(run, memory->region);
    SAY(run, "free(%s);", name_at(run, memory->thing.origin, KIND_HEAP));
    backing_free(memory->region->at);
    free_model(run, &memory->thing);
    memory->thing.dead = true;
    account_heap(run, before - backing_totals.live_bytes, false);
}

outcome_t op_free(run_t *run)
{
    free_memory(run, (memory_t *)run->args[0]);
    return OUTCOME_OK;
}

void free_heap_objects(run_t *run)
{
    for (thing_t *thing = heap_things(run); thing != NULL; thing = thing->next) {
        if (!thing->dead) {
            free_memory(run, (memory_t *)thing);
        }
    }
}
