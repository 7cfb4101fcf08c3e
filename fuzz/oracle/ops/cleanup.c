/* Adding cleanups, and what callers do to them afterwards. */
#include "fuzz/oracle/ops/ops.h"
#include "fuzz/oracle/state/cleanups.h"

outcome_t op_pool_cleanup_add(run_t *run)
{
    if (!run->subject->has_layout) {
        return result_is(run, add_handler(run, run->pool));
    }

    cleanup_t *cleanup = add_cleanup(run, run->pool, size_arg(run, 1));

    if (cleanup != NULL && run->op->args[2] != ACTION_NONE) {
        arm_cleanup(run, cleanup, (unsigned)run->op->args[2]);
    }
    return result_is(run, cleanup);
}

outcome_t op_cleanup_destroy_pool(run_t *run)
{
    cleanup_t *cleanup = add_cleanup(run, run->pool, 0);

    if (cleanup != NULL) {
        arm_cleanup(run, cleanup, ACTION_NOTE);
        cleanup->victim = run->args[1]->pool;
        cleanup->victim->adopted = true;
    }
    return result_is(run, cleanup);
}

/* Resets or destroys a child, whose newest handler destroys the parent meanwhile. */
outcome_t op_end_with_parent(run_t *run)
{
    pool_t *pool = run->pool;

    /* A parent that a cleanup will destroy must last until then, and so must a log in use. */
    if (pool->parent == NULL || pool->parent->adopted || pool->log_copy != NULL || !run->strict) {
        return leave_out(run);
    }

    cleanup_t *cleanup = add_cleanup(run, pool, 0);

    if (cleanup == NULL) {
        return OUTCOME_FAILED;
    }
    arm_cleanup(run, cleanup, ACTION_NOTE);
    cleanup->victim = pool->parent;
    cleanup->resets_first = run->op->args[1] == ENDING_NESTED;
    wind_down(run, pool, run->op->args[1] == ENDING_RESET ? WIND_FATAL_RESET : WIND_DESTROY);
    return OUTCOME_OK;
}

static void arm_for_file(run_t *run, cleanup_t *cleanup, const file_t *file)
{
    const descriptor_t *ours = &file->sides[SIDE_MODEL];
    const descriptor_t *theirs = &file->sides[SIDE_SUBJECT];
    ngx_pool_cleanup_file_t *data = cleanup->subject->data;

    SAY(run, "arm_for_file(%s, %s, %u, first_log);", name_of_result(run, KIND_CLEANUP),
        file->deletes ? "ngx_pool_delete_file" : "ngx_pool_cleanup_file", file->number);
    data->fd = theirs->fd;
    data->name = (u_char *)theirs->name;
    data->log = log_of(run, FIRST_LOG);
    cleanup->data->model = memcpy(caller_memory(run->pool, 1, sizeof(*data)), data, sizeof(*data));
    *(ref_cleanup_file_t *)cleanup->model->data = (ref_cleanup_file_t){ours->fd, ours->name};
    if (file->deletes) {
        set_handler(cleanup, run->subject->ngx_pool_delete_file, ref_pool_delete_file);
    } else {
        set_handler(cleanup, run->subject->ngx_pool_cleanup_file, ref_pool_cleanup_file);
    }
}

static outcome_t add_file(run_t *run, bool deletes, bool exists)
{
    if (files_in_use(run) == MOST_FILES) {
        return waive(run);
    }

    cleanup_t *cleanup = add_cleanup(run, run->pool, sizeof(ngx_pool_cleanup_file_t));

    if (cleanup != NULL) {
        cleanup->file = open_file(run, deletes, exists);
        arm_for_file(run, cleanup, cleanup->file);
    }
    return result_is(run, cleanup);
}

outcome_t op_pool_cleanup_file(run_t *run)
{
    return add_file(run, false, false);
}

outcome_t op_pool_delete_file(run_t *run)
{
    return add_file(run, true, run->op->args[1] == FILE_PRESENT);
}

static void compare_files(run_t *run)
{
    uint32_t expected = open_files(run, SIDE_MODEL);
    uint32_t actual = open_files(run, SIDE_SUBJECT);

    if (expected != actual) {
        PROVE(run, "open_files == %#x", (unsigned)expected);
        fail(run, CHECK_FILES, "%d descriptor(s) are still open\n%d%s",
             __builtin_popcount(expected), __builtin_popcount(actual),
             __builtin_popcount(expected) == __builtin_popcount(actual) ? ", but others" : "");
    }
}

/* With `twin`, a newer entry has the same descriptor. It must be the one that runs. */
outcome_t op_pool_run_cleanup_file(run_t *run)
{
    cleanup_t *cleanup = (cleanup_t *)run->args[1];
    const file_t *file = cleanup->file;
    bool wants_twin =
        run->op->args[2] == TWIN_YES && cleanup->model->handler == ref_pool_cleanup_file;
    cleanup_t *twin =
        wants_twin ? add_cleanup(run, run->pool, sizeof(ngx_pool_cleanup_file_t)) : NULL;

    if (twin != NULL && file != NULL) {
        arm_for_file(run, twin, file);
    }
    observe(run, (file != NULL) + 2 * (cleanup->model->handler != NULL) + 4 * (twin != NULL));
    SAY(run, "ngx_pool_run_cleanup_file(%s, %u);", name_of_arg(run, 0),
        file != NULL ? 1000 + file->number : (unsigned)cleanup->id);
    run->subject->ngx_pool_run_cleanup_file(
        run->pool->subject, file != NULL ? file->sides[SIDE_SUBJECT].fd : (int)cleanup->id);
    ref_pool_run_cleanup_file(run->pool->model,
                              file != NULL ? file->sides[SIDE_MODEL].fd : (int)cleanup->id);
    compare_files(run);
    if (run->subject->lists_cleanups) {
        verify_cleanups(run, run->pool);
    }
    if (twin != NULL) {
        SAY(run, "%s->handler = NULL;", name_of_arg(run, 1));
        set_handler(cleanup, NULL, NULL);
    }
    return OUTCOME_OK;
}

static void disarm(cleanup_t *cleanup)
{
    set_handler(cleanup, NULL, NULL);
    if (cleanup->victim != NULL) {
        cleanup->victim->adopted = false;
        cleanup->victim = NULL;
    }
}

outcome_t op_cleanup_disarm(run_t *run)
{
    SAY(run, "%s->handler = NULL;", name_of_arg(run, 0));
    disarm((cleanup_t *)run->args[0]);
    return OUTCOME_OK;
}

outcome_t op_cleanup_unlink(run_t *run)
{
    cleanup_t *cleanup = (cleanup_t *)run->args[0];
    ngx_pool_cleanup_t **place = layout_cleanups(run->pool->subject);
    ref_cleanup_t **model_place = &run->pool->model->cleanup;
    ngx_pool_cleanup_pt handler = cleanup->subject->handler;

    verify_cleanups(run, run->pool);
    SAY(run, "unlink_cleanup(%s, %s);", NAME_OF_POOL(run, run->pool), name_of_arg(run, 0));
    for (; *model_place != NULL; place = &(*place)->next, model_place = &(*model_place)->next) {
        if (*model_place == cleanup->model) {
            *place = cleanup->subject->next;
            *model_place = cleanup->model->next;
            break;
        }
    }
    disarm(cleanup);
    /* Being off the list must be enough to keep it from running. */
    cleanup->subject->handler = handler;
    cleanup->thing.dead = true;
    return OUTCOME_OK;
}
