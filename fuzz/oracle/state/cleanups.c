#include "fuzz/oracle/state/cleanups.h"

#include "fuzz/base/grow.h"
#include "fuzz/oracle/state/calls.h"
#include "fuzz/oracle/state/objects.h"
#include "fuzz/oracle/state/verdict.h"

enum {
    /* A handler's data begins with an id, where a file's has its descriptor. They never meet. */
    FIRST_ID = 1 << 24,
    HANDLER_REQUEST = 40
};

/* A handler ran, and saw these files open. */
typedef struct {
    uint32_t cleanup;
    uint32_t open_files;
} event_t;

typedef struct {
    event_t *items;
    size_t count;
    size_t capacity;
} events_t;

struct cleanups {
    cleanup_t **each; /* By id. */
    size_t count;
    size_t capacity;
    events_t events[SIDES];
    uint64_t handlers_run;
};

/* A handler gets nothing but its data, so it has no other way to find the run. */
static run_t *handlers_context;

void cleanups_begin(run_t *run)
{
    run->cleanups = run_alloc(run, sizeof(*run->cleanups));
    handlers_context = run;
}

void cleanups_end(run_t *run)
{
    handlers_context = NULL;
    free(run->cleanups->each);
    free(run->cleanups->events[SIDE_SUBJECT].items);
    free(run->cleanups->events[SIDE_MODEL].items);
}

uint64_t handlers_run(const run_t *run)
{
    return run->cleanups->handlers_run;
}

static void finish(run_t *run, thing_t *thing)
{
    cleanup_t *cleanup = (cleanup_t *)thing;

    if (cleanup->file != NULL) {
        release_file(run, cleanup->file);
    }
    if (cleanup->victim != NULL) {
        bury(run, cleanup->victim);
    }
}

static const thing_type_t cleanup_type = {NULL, finish};

static unsigned number_of(const cleanup_t *cleanup)
{
    return cleanup->id - FIRST_ID;
}

static void check_fresh(run_t *run, const pool_t *pool, const ngx_pool_cleanup_t *added,
                        const ngx_pool_cleanup_t *head, size_t size)
{
    if (run->subject->lists_cleanups &&
        (*layout_cleanups(pool->subject) != added || added->next != head)) {
        PROVE(run, "%s->cleanup == %s && %s->next == head", NAME_OF_POOL(run, pool),
              name_of_result(run, KIND_CLEANUP), name_of_result(run, KIND_CLEANUP));
        fail_as(run, CHECK_FIELDS, "pool_cleanup_add",
                "the new cleanup heads pool->cleanup\nit does not");
    }
    if (added->handler != NULL || (added->data == NULL) != (size == 0)) {
        WANT(run, "used");
        PROVE(run, "%s->handler == NULL && %s->data %s NULL", name_of_result(run, KIND_CLEANUP),
              name_of_result(run, KIND_CLEANUP), size == 0 ? "==" : "!=");
        fail_as(run, CHECK_FIELDS, "pool_cleanup_add",
                "the handler is NULL, and the data is %s\nit is not",
                size == 0 ? "NULL" : "allocated");
    }
}

static cleanup_t *new_cleanup(run_t *run, pool_t *pool, size_t size)
{
    struct cleanups *all = run->cleanups;
    cleanup_t *cleanup = new_thing(run, &cleanup_type, pool, sizeof(*cleanup));

    cleanup->born_at = regions_made(run);
    cleanup->id = FIRST_ID + (uint32_t)all->count;
    all->each = room_for_one(all->each, all->count, &all->capacity, sizeof(cleanup_t *));
    all->each[all->count++] = cleanup;
    if (!run->winding_down) {
        cleanup->model = ref_pool_cleanup_add(pool->model, size);
        cleanup->model->mark = cleanup;
    }
    return cleanup;
}

cleanup_t *add_cleanup(run_t *run, pool_t *pool, size_t size)
{
    const ngx_pool_cleanup_t *head = *layout_cleanups(pool->subject);
    call_t call = begin_call(run, pool, capped_add(size, sizeof(*head)));

    NOTE(run, "head\thead = %s->cleanup;", NAME_OF_POOL(run, pool));
    SAY(run, "%s = ngx_pool_cleanup_add(%s, %s);", name_of_result(run, KIND_CLEANUP),
        NAME_OF_POOL(run, pool), said_size(run, size));

    ngx_pool_cleanup_t *added = run->subject->ngx_pool_cleanup_add(pool->subject, size);

    if (!went_through(run, &call, added != NULL, size < REF_TOO_LARGE)) {
        if (run->subject->lists_cleanups && *layout_cleanups(pool->subject) != head) {
            PROVE(run, "%s->cleanup == head", NAME_OF_POOL(run, pool));
            fail_as(run, CHECK_KEPT, "pool_cleanup_add",
                    "a failure leaves pool->cleanup as it was\nit has changed");
        }
        return NULL;
    }
    LOCATE(run, "%s\n%zu", name_of_result(run, KIND_CLEANUP), sizeof(*added));

    region_t *record = claim(run, pool, added, sizeof(*added), sizeof(void *), "cleanup");

    check_fresh(run, pool, added, head, size);

    cleanup_t *cleanup = new_cleanup(run, pool, size);

    cleanup->subject = added;
    cleanup->record = record;
    cleanup->expected.data = added->data;
    if (size != 0) {
        LOCATE(run, "%s->data\n%zu", name_of_result(run, KIND_CLEANUP), size);
        cleanup->data = claim(run, pool, added->data, size, NGX_ALIGNMENT, "cleanup_data");
        NOTE(run, "used\tfill(%s->data, %u, %zu);", name_of_result(run, KIND_CLEANUP),
             cleanup->data->phase, size);
        fill_region(run, cleanup->data, cleanup->model->data);
    }
    NOTE(run, "jobs\tjobs++;");
    return cleanup;
}

static void record(run_t *run, side_t side, const cleanup_t *cleanup)
{
    events_t *events = &run->cleanups->events[side];

    events->items = room_for_one(events->items, events->count, &events->capacity, sizeof(event_t));
    events->items[events->count++] = (event_t){number_of(cleanup), open_files(run, side)};
}

static cleanup_t *identify(run_t *run, const void *data)
{
    uint32_t id = 0;

    if (data != NULL && (backing_find(data) == NULL || is_backed(data, sizeof(id)))) {
        memcpy(&id, data, sizeof(id));
    } else if (data != NULL) {
        for (size_t i = 0; run->narrator != NULL && i < run->cleanups->count; i++) {
            const cleanup_t *owner = run->cleanups->each[i];

            if (owner->expected.data == data && !owner->ran && !owner->thing.dead) {
                NARRATE(run, TAG_ENTER, "%zu", i);
                PROVE(run, "backed(x%u, 1)", (unsigned)owner->data->serial);
                break;
            }
        }
        fail_as(run, CHECK_FREED_EARLY, "cleanup",
                "a handler's data is valid\nits memory was freed");
    }
    if (id - FIRST_ID >= run->cleanups->count ||
        run->cleanups->each[id - FIRST_ID]->expected.data != data) {
        PROVE(run, "stray_handlers == 0");
        fail(run, CHECK_CLEANUPS, "a handler gets its own data\nsomething else");
    }
    return run->cleanups->each[id - FIRST_ID];
}

static void act_on_subject(run_t *run, cleanup_t *cleanup)
{
    pool_t *pool = cleanup->thing.pool;

    if (cleanup->resets_first) {
        SAY(run, "ngx_reset_pool(%s);", NAME_OF_POOL(run, pool));
        subject_reset(run->subject, pool->subject);
        pool->regions = NULL;
    }
    if (cleanup->victim != NULL) {
        reached(run, PATH_HANDLER_DESTROYED);
        pool->parent = pool->parent != cleanup->victim ? pool->parent : NULL;
        doom(run, cleanup->victim, true);
        SAY(run, "ngx_destroy_pool(%s);", NAME_OF_POOL(run, cleanup->victim));
        subject_destroy(run->subject, cleanup->victim->subject);
    } else if (cleanup->action == ACTION_ALLOCATE) {
        reached(run, PATH_HANDLER_ALLOCATED);
        new_object(run, pool, WAY_PLAIN, HANDLER_REQUEST, 0);
        new_object(run, pool, WAY_PLAIN, at_most(pool->model->threshold, LARGEST_THRESHOLD) + 1, 0);
    } else if (cleanup->action == ACTION_ADD) {
        reached(run, PATH_HANDLER_ADDED);
        cleanup->spawned = add_cleanup(run, pool, 0);
        if (cleanup->spawned != NULL) {
            arm_cleanup(run, cleanup->spawned, ACTION_NOTE);
        }
    }
}

static void on_subject(void *data)
{
    run_t *run = handlers_context;
    cleanup_t *cleanup = identify(run, data);
    pool_t *pool = cleanup->thing.pool;

    if (!run->winding_down || cleanup->ran || cleanup->thing.dead ||
        cleanup->expected.handler == NULL) {
        PROVE(run, "times_run(%u) <= %d", number_of(cleanup), cleanup->ran);
        fail(run, CHECK_CLEANUPS,
             "a handler runs once, when its pool is reset or destroyed\none ran %s",
             cleanup->ran ? "again" : "out of turn");
    }
    NARRATE(run, TAG_ENTER, "%u", number_of(cleanup));
    NOTE(run, "files_seen\tfiles_seen[turns - 1] = open_files;");
    cleanup->ran = true;
    record(run, SIDE_SUBJECT, cleanup);
    if (cleanup->newer != NULL && !cleanup->newer->ran) {
        PROVE(run, "times_run(%u) == 1", number_of(cleanup->newer));
        fail(run, CHECK_CLEANUPS, "a pool's handlers run newest first\nan older one ran before");
    }
    if (!is_backed(pool->header->at, pool->header->size)) {
        PROVE(run, "backed(%s, 1)", NAME_OF_POOL(run, pool));
        fail_as(run, CHECK_FREED_EARLY, "cleanup",
                "the pool is valid while cleanups run\nits memory was freed");
    }
    act_on_subject(run, cleanup);

    /* The first and the last handler look at everything; more would make a script quadratic. */
    if (--pool->handlers == 0 || !pool->handler_ran) {
        /* A tree of allocations, such as talloc's, ends newer objects before older handlers. */
        verify_contents(run, pool, run->subject->has_layout ? UINT32_MAX : cleanup->born_at);
    } else if (cleanup->data != NULL) {
        verify_region(run, cleanup->data);
    }
    pool->handler_ran = true;
    MARK(run, TAG_LEAVE);
}

static void on_model(void *data)
{
    run_t *run = handlers_context;
    uint32_t id;

    if (run == NULL) {
        return;
    }
    memcpy(&id, data, sizeof(id));

    cleanup_t *cleanup = run->cleanups->each[id - FIRST_ID];

    record(run, SIDE_MODEL, cleanup);
    if (cleanup->resets_first) {
        ref_reset_pool(cleanup->thing.pool->model);
    }
    if (cleanup->victim != NULL) {
        ref_leave_parent(cleanup->thing.pool->model);
        ref_destroy_pool(cleanup->victim->model);
        cleanup->victim->model = NULL;
    } else if (cleanup->spawned != NULL) {
        ref_cleanup_t *spawned = ref_pool_cleanup_add(cleanup->thing.pool->model, 0);

        spawned->handler = on_model;
        spawned->data = &cleanup->spawned->id;
    }
}

void set_handler(cleanup_t *cleanup, ngx_pool_cleanup_pt subject, void (*model)(void *))
{
    cleanup->thing.pool->handlers +=
        (subject == on_subject) - (size_t)(cleanup->expected.handler == on_subject);
    cleanup->subject->handler = cleanup->expected.handler = subject;
    if (cleanup->model != NULL) {
        cleanup->model->handler = model;
    }
}

void arm_cleanup(run_t *run, cleanup_t *cleanup, unsigned action)
{
    SAY(run, "arm(%s);", name_of_result(run, KIND_CLEANUP));
    if (cleanup->data != NULL && cleanup->data->size >= sizeof(cleanup->id)) {
        memcpy(cleanup->subject->data, &cleanup->id, sizeof(cleanup->id));
        memcpy(cleanup->model->data, &cleanup->id, sizeof(cleanup->id));
    } else {
        cleanup->subject->data = cleanup->expected.data = &cleanup->id;
        if (cleanup->model != NULL) {
            cleanup->model->data = &cleanup->id;
        }
    }
    cleanup->action = action;
    set_handler(cleanup, on_subject, on_model);
}

cleanup_t *add_handler(run_t *run, pool_t *pool)
{
    cleanup_t *cleanup = new_cleanup(run, pool, 0);
    ref_cleanup_t *model = cleanup->model;
    call_t call = begin_call(run, pool, 0);

    cleanup->expected.data = &cleanup->id;
    SAY(run, "status = poolproof_adapter.on_destroy(%s, handler, (void *)++jobs);",
        NAME_OF_POOL(run, pool));

    int status = run->subject->adapter.on_destroy(pool->subject, on_subject, &cleanup->id);

    if (!went_through(run, &call, status == 0, true)) {
        pool->model->cleanup = model->next;
        return NULL;
    }
    if (model->next != NULL) {
        ((cleanup_t *)model->next->mark)->newer = cleanup;
    }
    cleanup->expected.handler = on_subject;
    model->handler = on_model;
    model->data = &cleanup->id;
    pool->handlers++;
    return cleanup;
}

void verify_cleanups(run_t *run, const pool_t *pool)
{
    const ngx_pool_cleanup_t *actual = *layout_cleanups(pool->subject);
    size_t position = 0;

    for (const ref_cleanup_t *model = pool->model->cleanup; model != NULL; model = model->next) {
        const cleanup_t *cleanup = model->mark;

        if (actual != cleanup->subject || actual->data != cleanup->expected.data ||
            actual->handler != (model->handler != NULL ? cleanup->expected.handler : NULL)) {
            PROVE(run, "lists_cleanup(%s, %zu, x%u, %d)", NAME_OF_POOL(run, pool), position,
                  (unsigned)cleanup->record->serial, model->handler != NULL);
            fail_as(run, CHECK_CONTENTS, "cleanup",
                    "pool->cleanup has cleanup %u next, %s\nit has not", number_of(cleanup),
                    model->handler != NULL ? "armed" : "disarmed");
        }
        actual = actual->next;
        position++;
    }
    if (actual != NULL) {
        PROVE(run, "lists_cleanup(%s, %zu, NULL, 0)", NAME_OF_POOL(run, pool), position);
        fail_as(run, CHECK_CONTENTS, "cleanup", "pool->cleanup ends\nit goes on");
    }
}

static void compare_events(run_t *run)
{
    events_t *expected = &run->cleanups->events[SIDE_MODEL];
    events_t *actual = &run->cleanups->events[SIDE_SUBJECT];
    size_t before = (size_t)run->cleanups->handlers_run;

    /* Adapters differ on whether a child's handlers run before its parent's. */
    for (size_t i = 0; run->subject->has_layout && i < expected->count && i < actual->count; i++) {
        event_t event = expected->items[i];

        if (event.cleanup != actual->items[i].cleanup) {
            PROVE(run, "turns > %zu && order[%zu] == %u", before + i, before + i,
                  (unsigned)event.cleanup);
            fail(run, CHECK_CLEANUPS,
                 "handler %zu to run is that of cleanup %u, counting from 0\nof cleanup %u", i,
                 (unsigned)event.cleanup, (unsigned)actual->items[i].cleanup);
        }
        if (event.open_files != actual->items[i].open_files) {
            PROVE(run, "files_seen[%zu] == %#x", before + i, (unsigned)event.open_files);
            fail(run, CHECK_CLEANUPS,
                 "files are closed in their turn among the handlers\nout of turn");
        }
    }
    if (expected->count != actual->count) {
        PROVE(run, "turns == %zu", before + expected->count);
        fail(run, CHECK_CLEANUPS, "%zu handler(s) run\n%zu", expected->count, actual->count);
    }
    run->cleanups->handlers_run += actual->count;
    expected->count = actual->count = 0;
    if (open_files(run, SIDE_MODEL) != open_files(run, SIDE_SUBJECT)) {
        PROVE(run, "open_files == %#x", (unsigned)open_files(run, SIDE_MODEL));
        fail(run, CHECK_CLEANUPS,
             "the file cleanups close the reference's descriptors\nthey close others, or none");
    }
}

void wind_down(run_t *run, pool_t *pool, winding_t how)
{
    bool destroy = how == WIND_DESTROY;
    bool ends = how != WIND_RESET;

    doom(run, pool, ends);
    observe_magnitude(run, pool->region_count);
    observe(run, at_most(pool->handlers, 3));
    SAY(run, "%s(%s);",
        destroy ? FUNCTION(run, "ngx_destroy_pool", "destroy")
                : FUNCTION(run, "ngx_reset_pool", "reset"),
        NAME_OF_POOL(run, pool));
    run->winding_down = true;
    (destroy ? subject_destroy : subject_reset)(run->subject, pool->subject);
    run->winding_down = false;
    (ends ? ref_destroy_pool : ref_reset_pool)(pool->model);
    pool->model = ends ? NULL : pool->model;
    compare_events(run);
    bury(run, pool);
}
