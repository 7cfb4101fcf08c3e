#include "fuzz/oracle/state/objects.h"

#include "fuzz/oracle/state/calls.h"
#include "fuzz/oracle/state/verdict.h"

static void note_death(run_t *run, thing_t *thing)
{
    if (!thing->dead) {
        ((object_t *)thing)->died_at = regions_made(run);
    }
}

static const thing_type_t object_type = {NULL, note_death};

const object_t *as_object(const thing_t *thing)
{
    return thing->type == &object_type ? (const object_t *)thing : NULL;
}

object_t *adopt_object(run_t *run, pool_t *pool, region_t *region, u_char *model)
{
    object_t *object = new_thing(run, &object_type, pool, sizeof(*object));

    object->region = region;
    object->model = model;
    NOTE(run, "used\tfill(%s, %u, %zu);", name_of_result(run, KIND_OBJECT), region->phase,
         region->size);
    fill_region(run, region, model);
    return object;
}

void forget_object(run_t *run, object_t *object)
{
    note_death(run, &object->thing);
    object->thing.dead = true;
    object->region->compared = 0;
    account_release(run, &object->thing.pool->account, object->region);
}

/* What ngxpool promises of a small object beyond what any pool does. */
static void check_bump(run_t *run, const call_t *call, space_t before, const region_t *region,
                       size_t alignment)
{
    uintptr_t start = ngx_align((uintptr_t)before.last, (uintptr_t)alignment);
    unsigned x = region->serial;

    if (start + region->size <= (uintptr_t)before.end && start >= (uintptr_t)before.last &&
        (uintptr_t)region->at != start) {
        PROVE(run, "bumped(space, x%u, n%u, %zu)", x, x, alignment);
        complain_as(run, CHECK_WASTE, ALLOCATION,
                    "a request that fits the free space starts it\nit lies elsewhere");
    }
    if (region->at + region->size != layout_space(run->subject, call->pool->subject).last) {
        PROVE(run, "x%u + n%u == %s->d.last", x, x, NAME_OF_POOL(run, call->pool));
        complain_as(run, CHECK_WASTE, ALLOCATION,
                    "the newest small object ends at d.last\nit does not");
    }
    /* A cache frees chunks for reasons of its own, and idle blocks give way in a shortage. */
    if (alignment <= NGX_POOL_ALIGNMENT && run->position.mode == MODE_PACKED && !call->limited &&
        backing_totals.failures == call->before.failures &&
        backing_totals.releases != call->before.releases) {
        PROVE(run, "releases == 0");
        complain_as(run, CHECK_WASTE, ALLOCATION,
                    "the blocks that a reset kept are used\none was freed");
    }
}

static void say_allocation(run_t *run, const pool_t *pool, way_t way, size_t size, size_t alignment)
{
    const char *functions[] = {
        [WAY_PLAIN] = FUNCTION(run, "ngx_palloc", "alloc"),
        [WAY_UNALIGNED] = FUNCTION(run, "ngx_pnalloc", "alloc_unaligned"),
        [WAY_ZEROED] = FUNCTION(run, "ngx_pcalloc", "alloc_zeroed"),
        [WAY_ALIGNED] = FUNCTION(run, "ngxpool_alloc_aligned", "alloc_aligned"),
        [WAY_ALIGNED_LARGE] = FUNCTION(run, "ngx_pmemalign", "alloc_aligned"),
    };
    const char *object = name_of_result(run, KIND_OBJECT);

    NOTE(run, "space\tspace = %s->d;", NAME_OF_POOL(run, pool));
    NOTE(run, "releases\treleases = 0;");
    SAY(run, "%s = %s(%s, %s%s%s);", object, functions[way], NAME_OF_POOL(run, pool),
        said_size(run, size), way >= WAY_ALIGNED ? ", " : "",
        way >= WAY_ALIGNED ? said_size(run, alignment) : "");
    LOCATE(run, "%s\n%s", object, said_size(run, size));
}

static void *allocate_on_model(ref_pool_t *pool, way_t way, size_t size, size_t alignment)
{
    if (way == WAY_ALIGNED_LARGE) {
        return ref_pmemalign(pool, size, alignment);
    }
    return way == WAY_ALIGNED ? ref_alloc_aligned(pool, size, alignment) : ref_palloc(pool, size);
}

/*
 * An adapter may refuse a request without a cause that we can see. But then it has no room, and
 * cannot grant more; and a failure of its backing memory does not last.
 */
static void check_refusal(run_t *run, pool_t *pool, const call_t *call, way_t way, size_t size)
{
    size_t more = capped_add(call->asked, 1);
    bool just_starved =
        size <= pool->starved_size / 2 && run->position.index - pool->starved_at < 2;

    pool->starved_size =
        backing_totals.failures != call->before.failures && size <= MODEST_BYTES ? size : 0;
    pool->starved_at = run->position.index;
    if (backing_totals.failures != call->before.failures || way >= WAY_ALIGNED || size == 0 ||
        more > at_most(run->most_bytes, MODEST_BYTES)) {
        return;
    }
    if (just_starved) {
        PROVE(run, "%s != NULL", name_of_result(run, KIND_OBJECT));
        fail(run, CHECK_REFUSED, "success, since the backing memory works again\nfailure");
    }
    SAY(run, "e = poolproof_adapter.alloc(%s, %zu);", NAME_OF_POOL(run, pool), more);
    if (subject_alloc(run->subject, WAY_PLAIN, pool->subject, more, 0) != NULL) {
        PROVE(run, "e == NULL");
        fail(run, CHECK_REFUSED, "success, since the pool can grant %zu bytes\nfailure", more);
    }
}

bool is_untouchable(run_t *run, const void *at, size_t size, size_t alignment)
{
    if (run->subject->has_layout || at == NULL || at_least(size, alignment) <= REF_TOO_LARGE / 2) {
        return false;
    }

    bool is_there =
        has_flag(run, POOLPROOF_OWN_BACKING) ? is_vast(size) || size == 0 : is_backed(at, size);

    run->disturbed |= is_there;
    return is_there;
}

object_t *new_object(run_t *run, pool_t *pool, way_t way, size_t size, size_t alignment)
{
    if (way < WAY_ALIGNED) {
        alignment = way == WAY_UNALIGNED ? 1 : run->subject->adapter.alignment;
    }

    space_t before = layout_space(run->subject, pool->subject);
    call_t call = begin_call(run, pool, capped_add(size, alignment));

    call.single = __builtin_popcountll(alignment) == 1;
    if (run->narrator != NULL) {
        say_allocation(run, pool, way, size, alignment);
    }

    u_char *at = subject_alloc(run->subject, way, pool->subject, size, alignment);

    if (!must_follow(run, &call, at != NULL)) {
        if (!run->subject->has_layout) {
            check_refusal(run, pool, &call, way, size);
        }
        return NULL;
    }
    pool->starved_size = 0;
    if (is_untouchable(run, at, size, alignment)) {
        return NULL;
    }

    u_char *model = allocate_on_model(pool->model, way, size, alignment);

    if (!agree(run, &call, at != NULL, model != NULL)) {
        return NULL;
    }

    region_t *region = new_region(run, at, size, "object");

    region->large = way == WAY_ALIGNED_LARGE;
    take_region(run, pool, region, alignment, way < WAY_ALIGNED ? ALLOCATION : NULL);
    check_red_zones(run, region);
    if (way == WAY_ZEROED) {
        check_zeroed(run, region, "pcalloc");
    }

    object_t *object = adopt_object(run, pool, region, model);

    observe(run, region->large + 2 * (size == 0) + 4 * (size - pool->model->threshold < 2));
    if (!region->large && backing_totals.requests != call.before.requests &&
        run->position.mode != MODE_RED_ZONES) {
        reached(run, PATH_NEW_BLOCK);
    }
    if (size != 0 && at + size == before.end) {
        reached(run, PATH_EXACT_FIT);
    }
    if (!region->large && run->packed && subject_packs(run->subject)) {
        check_bump(run, &call, before, region, alignment);
    }
    return object;
}
