/*
 * Cleanups. Each side's handlers write down that they ran and which files were open, and the two
 * records are compared when both sides are done.
 */
#include "fuzz/oracle/run.h"
#include "fuzz/script/grow.h"

enum {
    /* A handler's data begins with an id, where a file's has its descriptor. They never meet. */
    FIRST_ID = 1 << 24,
    HANDLER_REQUEST = 40
};

struct cleanup {
    thing_t thing;
    ngx_pool_cleanup_t *subject;
    ref_cleanup_t *model;
    ngx_pool_cleanup_t expected; /* Its handler and data, as the caller left them. */
    uint32_t id;
    unsigned action;
    region_t *data;
    file_t *file;
    pool_t *victim;
    bool ran;
    cleanup_t *spawned; /* By its handler on the subject's side. */
};

static void on_subject(void *data);
static void on_model(void *data);

static void record(side_t side, const cleanup_t *cleanup)
{
    events_t *events = &run.events[side];

    events->items = room_for_one(events->items, events->count, &events->capacity, sizeof(event_t));
    events->items[events->count++] = (event_t){cleanup->id - FIRST_ID, open_files(side)};
}

void compare_events(void)
{
    const events_t *expected = &run.events[SIDE_MODEL];
    const events_t *actual = &run.events[SIDE_SUBJECT];

    for (size_t i = 0; i < expected->count && i < actual->count; i++) {
        if (expected->items[i].cleanup != actual->items[i].cleanup) {
            fail("cleanups",
                 "handler %zu to run is that of cleanup %u, counting from 0\nof cleanup %u", i,
                 (unsigned)expected->items[i].cleanup, (unsigned)actual->items[i].cleanup);
        }
        if (expected->items[i].open_files != actual->items[i].open_files) {
            fail("cleanups", "files are closed in their turn among the handlers\nout of turn");
        }
    }
    if (expected->count != actual->count) {
        fail("cleanups", "%zu handler(s) run\n%zu", expected->count, actual->count);
    }
    run.cleanups_run += actual->count;
    run.events[SIDE_MODEL].count = run.events[SIDE_SUBJECT].count = 0;
    if (open_files(SIDE_MODEL) != open_files(SIDE_SUBJECT)) {
        fail("cleanups",
             "the file cleanups close the reference's descriptors\nthey close others, or none");
    }
}

static void set_handler(cleanup_t *cleanup, ngx_pool_cleanup_pt subject, void (*model)(void *))
{
    cleanup->thing.pool->handlers +=
        (subject == on_subject) - (size_t)(cleanup->expected.handler == on_subject);
    cleanup->subject->handler = cleanup->expected.handler = subject;
    if (cleanup->model != NULL) {
        cleanup->model->handler = model;
    }
}

static void check_fresh(const pool_t *pool, const ngx_pool_cleanup_t *added,
                        const ngx_pool_cleanup_t *head, size_t size)
{
    if (pool->subject->cleanup != added || added->next != head) {
        fail_as("fields", "pool_cleanup_add", "the new cleanup heads pool->cleanup\nit does not");
    }
    if (added->handler != NULL || (added->data == NULL) != (size == 0)) {
        fail_as("fields", "pool_cleanup_add", "the handler is NULL, and the data is %s\nit is not",
                size == 0 ? "NULL" : "allocated");
    }
}

/* Adds a cleanup on both sides, or from a handler on the subject's alone. NULL if that fails. */
static cleanup_t *add(pool_t *pool, size_t size)
{
    const ngx_pool_cleanup_t *head = pool->subject->cleanup;
    call_t call = begin_call(pool, capped_add(size, sizeof(*head)));
    ngx_pool_cleanup_t *added = run.subject->ngx_pool_cleanup_add(pool->subject, size);
    cleanup_t *cleanup;

    if (!must_follow(&call, added != NULL) || !agree(&call, added != NULL, size < REF_TOO_LARGE)) {
        if (pool->subject->cleanup != head) {
            fail_as("kept", "pool_cleanup_add",
                    "a failure leaves pool->cleanup as it was\nit has changed");
        }
        return NULL;
    }
    claim(pool, added, sizeof(*added), sizeof(void *), "cleanup");
    check_fresh(pool, added, head, size);

    cleanup = new_thing(KIND_CLEANUP, pool, sizeof(*cleanup));
    cleanup->subject = added;
    cleanup->id = FIRST_ID + (uint32_t)run.cleanup_count;
    run.cleanups =
        room_for_one(run.cleanups, run.cleanup_count, &run.cleanup_capacity, sizeof(cleanup_t *));
    run.cleanups[run.cleanup_count++] = cleanup;
    if (!run.winding_down) {
        cleanup->model = ref_pool_cleanup_add(pool->model, size);
        cleanup->model->mark = cleanup;
    }
    if (size != 0) {
        cleanup->data = claim(pool, added->data, size, NGX_ALIGNMENT, "cleanup_data");
        fill_region(cleanup->data, cleanup->model->data);
    }
    cleanup->expected.data = added->data;
    return cleanup;
}

/* Gives a cleanup our handlers, and data by which they know it. */
static void arm(cleanup_t *cleanup, unsigned action)
{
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

static cleanup_t *identify(const void *data)
{
    uint32_t id = 0;

    if (data != NULL && (backing_find(data) == NULL || is_backed(data, sizeof(id)))) {
        memcpy(&id, data, sizeof(id));
    } else if (data != NULL) {
        fail_as("freed-early", "cleanup", "a handler's data is valid\nits memory was freed");
    }
    if (id - FIRST_ID >= run.cleanup_count || run.cleanups[id - FIRST_ID]->expected.data != data) {
        fail("cleanups", "a handler gets its own data\nsomething else");
    }
    return run.cleanups[id - FIRST_ID];
}

static void act_on_subject(cleanup_t *cleanup)
{
    pool_t *pool = cleanup->thing.pool;

    if (cleanup->victim != NULL) {
        reached(PATH_HANDLER_DESTROYED);
        doom(cleanup->victim, true);
        run.subject->ngx_destroy_pool(cleanup->victim->subject);
    } else if (cleanup->action == ACTION_ALLOCATE) {
        reached(PATH_HANDLER_ALLOCATED);
        allocate(pool, OP_PALLOC, HANDLER_REQUEST, NGX_ALIGNMENT);
        allocate(pool, OP_PALLOC, pool->model->threshold + 1, NGX_ALIGNMENT);
    } else if (cleanup->action == ACTION_ADD) {
        reached(PATH_HANDLER_ADDED);
        cleanup->spawned = add(pool, 0);
        if (cleanup->spawned != NULL) {
            arm(cleanup->spawned, ACTION_NOTE);
        }
    }
}

static void on_subject(void *data)
{
    cleanup_t *cleanup = identify(data);
    pool_t *pool = cleanup->thing.pool;

    if (!run.winding_down || cleanup->ran || cleanup->thing.dead ||
        cleanup->expected.handler == NULL) {
        fail("cleanups", "a handler runs once, when its pool is reset or destroyed\none ran %s",
             cleanup->ran ? "again" : "out of turn");
    }
    cleanup->ran = true;
    record(SIDE_SUBJECT, cleanup);
    if (!is_backed(pool->subject, sizeof(*pool->subject))) {
        fail_as("freed-early", "cleanup",
                "the pool is valid while cleanups run\nits memory was freed");
    }
    act_on_subject(cleanup);

    /* The first and the last handler look at everything; more would make a script quadratic. */
    if (--pool->handlers == 0 || !pool->handler_ran) {
        verify_contents(pool);
    } else if (cleanup->data != NULL) {
        verify_region(cleanup->data);
    }
    pool->handler_ran = true;
}

static void on_model(void *data)
{
    uint32_t id;
    cleanup_t *cleanup;

    memcpy(&id, data, sizeof(id));
    cleanup = run.cleanups[id - FIRST_ID];
    if (run.abandoned) {
        return;
    }
    record(SIDE_MODEL, cleanup);
    if (cleanup->victim != NULL) {
        ref_destroy_pool(cleanup->victim->model);
        cleanup->victim->model = NULL;
    } else if (cleanup->spawned != NULL) {
        ref_cleanup_t *spawned = ref_pool_cleanup_add(cleanup->thing.pool->model, 0);

        spawned->handler = on_model;
        spawned->data = &cleanup->spawned->id;
    }
}

void finish_cleanup(thing_t *thing)
{
    cleanup_t *cleanup = (cleanup_t *)thing;

    if (cleanup->file != NULL) {
        release_file(cleanup->file);
    }
    if (cleanup->victim != NULL) {
        bury(cleanup->victim, NULL);
    }
}

void verify_cleanups(const pool_t *pool)
{
    const ngx_pool_cleanup_t *actual = pool->subject->cleanup;

    for (const ref_cleanup_t *model = pool->model->cleanup; model != NULL; model = model->next) {
        const cleanup_t *cleanup = model->mark;

        if (actual != cleanup->subject || actual->data != cleanup->expected.data ||
            actual->handler != (model->handler != NULL ? cleanup->expected.handler : NULL)) {
            fail_as("contents", "cleanup", "pool->cleanup has cleanup %u next, %s\nit has not",
                    (unsigned)(cleanup->id - FIRST_ID),
                    model->handler != NULL ? "armed" : "disarmed");
        }
        actual = actual->next;
    }
    if (actual != NULL) {
        fail_as("contents", "cleanup", "pool->cleanup ends\nit goes on");
    }
}

static outcome_t result_is(cleanup_t *cleanup)
{
    run.result = (thing_t *)cleanup;
    return cleanup != NULL ? OUTCOME_OK : OUTCOME_FAILED;
}

outcome_t op_pool_cleanup_add(void)
{
    cleanup_t *cleanup = add(run.pool, size_arg(1));

    if (cleanup != NULL && run.op->args[2] != ACTION_NONE) {
        arm(cleanup, (unsigned)run.op->args[2]);
    }
    return result_is(cleanup);
}

outcome_t op_cleanup_destroy_pool(void)
{
    cleanup_t *cleanup = add(run.pool, 0);

    if (cleanup != NULL) {
        arm(cleanup, ACTION_NOTE);
        cleanup->victim = run.args[1]->pool;
        cleanup->victim->adopted = true;
    }
    return result_is(cleanup);
}

static void arm_for_file(cleanup_t *cleanup, const file_t *file)
{
    const descriptor_t *ours = &file->sides[SIDE_MODEL];
    const descriptor_t *theirs = &file->sides[SIDE_SUBJECT];
    ngx_pool_cleanup_file_t *data = cleanup->subject->data;

    data->fd = theirs->fd;
    data->name = (u_char *)theirs->name;
    data->log = &run.logs[0].as.ours;
    cleanup->data->model = memcpy(caller_memory(run.pool, 1, sizeof(*data)), data, sizeof(*data));
    *(ref_cleanup_file_t *)cleanup->model->data = (ref_cleanup_file_t){ours->fd, ours->name};
    if (file->deletes) {
        set_handler(cleanup, run.subject->ngx_pool_delete_file, ref_pool_delete_file);
    } else {
        set_handler(cleanup, run.subject->ngx_pool_cleanup_file, ref_pool_cleanup_file);
    }
}

static outcome_t add_file(bool deletes, bool exists)
{
    cleanup_t *cleanup;

    if (run.files_in_use == MOST_FILES) {
        return OUTCOME_SKIPPED;
    }
    cleanup = add(run.pool, sizeof(ngx_pool_cleanup_file_t));
    if (cleanup != NULL) {
        cleanup->file = open_file(deletes, exists);
        arm_for_file(cleanup, cleanup->file);
    }
    return result_is(cleanup);
}

outcome_t op_pool_cleanup_file(void)
{
    return add_file(false, false);
}

outcome_t op_pool_delete_file(void)
{
    return add_file(true, run.op->args[1] == FILE_PRESENT);
}

/* With `twin`, a newer entry has the same descriptor. It must be the one that runs. */
outcome_t op_pool_run_cleanup_file(void)
{
    cleanup_t *cleanup = (cleanup_t *)run.args[1];
    const file_t *file = cleanup->file;
    bool wants_twin =
        run.op->args[2] == TWIN_YES && cleanup->model->handler == ref_pool_cleanup_file;
    cleanup_t *twin = wants_twin ? add(run.pool, sizeof(ngx_pool_cleanup_file_t)) : NULL;

    if (twin != NULL && file != NULL) {
        arm_for_file(twin, file);
    }
    observe((file != NULL) + 2 * (cleanup->model->handler != NULL) + 4 * (twin != NULL));
    run.subject->ngx_pool_run_cleanup_file(
        run.pool->subject, file != NULL ? file->sides[SIDE_SUBJECT].fd : (int)cleanup->id);
    ref_pool_run_cleanup_file(run.pool->model,
                              file != NULL ? file->sides[SIDE_MODEL].fd : (int)cleanup->id);
    compare_files();
    verify_cleanups(run.pool);
    if (twin != NULL) {
        set_handler(cleanup, NULL, NULL);
    }
    return OUTCOME_OK;
}

outcome_t op_cleanup_disarm(void)
{
    cleanup_t *cleanup = (cleanup_t *)run.args[0];

    set_handler(cleanup, NULL, NULL);
    if (cleanup->victim != NULL) {
        cleanup->victim->adopted = false;
        cleanup->victim = NULL;
    }
    return OUTCOME_OK;
}

outcome_t op_cleanup_unlink(void)
{
    cleanup_t *cleanup = (cleanup_t *)run.args[0];
    ngx_pool_cleanup_t **place = &run.pool->subject->cleanup;
    ref_cleanup_t **model_place = &run.pool->model->cleanup;
    ngx_pool_cleanup_pt handler = cleanup->subject->handler;

    verify_cleanups(run.pool);
    for (; *model_place != NULL; place = &(*place)->next, model_place = &(*model_place)->next) {
        if (*model_place == cleanup->model) {
            *place = cleanup->subject->next;
            *model_place = cleanup->model->next;
            break;
        }
    }
    op_cleanup_disarm();
    /* Being off the list must be enough to keep it from running. */
    cleanup->subject->handler = handler;
    cleanup->thing.dead = true;
    return OUTCOME_OK;
}
