/* The loop over a script's operations, and the start and end of a run. */
#include "fuzz/oracle/run.h"
#include "fuzz/script/grow.h"

#include <unistd.h>

enum {
    SLAB_SIZE = 16384,
    EVERY_ALLOCATION = 400
};

struct slab {
    struct slab *next;
    size_t left;
    _Alignas(16) u_char bytes[];
};

run_t run;

void *run_alloc(size_t size)
{
    size = ngx_align(size, (size_t)16);
    if (run.slabs == NULL || run.slabs->left < size) {
        size_t capacity = size > SLAB_SIZE ? size : SLAB_SIZE;
        struct slab *slab = must_have(calloc(1, sizeof(*slab) + capacity));

        *slab = (struct slab){run.slabs, capacity};
        run.slabs = slab;
    }
    run.slabs->left -= size;
    return run.slabs->bytes + run.slabs->left;
}

void *new_thing(kind_t kind, pool_t *pool, size_t size)
{
    thing_t *thing = run_alloc(size);

    *thing = (thing_t){kind, false, pool, pool != NULL ? pool->things : NULL};
    if (pool != NULL) {
        pool->things = thing;
    }
    return thing;
}

void reached(rare_path_t path)
{
    observe(path);
    if (run.oracle->tally != NULL) {
        run.oracle->tally->paths[path]++;
    }
}

static void on_fault(const char *check, const char *expected, const char *actual)
{
    bool is_damage = strcmp(check, "overrun") == 0 || strcmp(check, "use-after-free") == 0;

    fail_as(check, is_damage ? "backing" : NULL, "%s\n%s", expected, actual);
}

static void on_release(const void *start, size_t size)
{
    if (run.expendable != NULL && (uintptr_t)run.expendable->at - (uintptr_t)start < size) {
        unclaim(run.expendable);
    }
    if (occupancy_any(start, size)) {
        fail("freed-early", "memory is freed only when its objects are dead\none in it is live");
    }
}

static void move_to(uint32_t index, op_code_t code)
{
    run.position.index = index;
    run.position.code = code;
    if (run.oracle->position != NULL) {
        run.oracle->position->index = index;
        run.oracle->position->code = code;
    }
}

/* Returns false if a handle names nothing: its maker failed or was left out, or it has died. */
static bool resolve_handles(const op_t *op)
{
    const operation_t *row = operation(op->code);

    run.pool = NULL;
    for (size_t i = 0; row->args[i] != ARG_NONE; i++) {
        bool named = argument(row->args[i])->kind != KIND_NONE && op->args[i] != NULL_HANDLE;
        thing_t *thing = named ? run.handles[op->args[i]] : NULL;

        if (named && (thing == NULL || (thing->dead && (op->code != OP_PFREE || i == 0)))) {
            return false;
        }
        run.args[i] = thing;
        run.pool = i == 0 && named ? thing->pool : run.pool;
    }
    return true;
}

static outcome_t call_once(void)
{
    static outcome_t (*const functions[OP_LIMIT])(void) = {
#define AS_FUNCTION(number, id, name, ...) [number] = op_##name,
        OPERATIONS(AS_FUNCTION)
#undef AS_FUNCTION
    };
    size_t held = run.has_limits ? bytes_held() : 0;
    outcome_t outcome;

    run.result = NULL;
    run.state = run.op->code + OP_LIMIT * (uint64_t)run.position.mode;
    run.facts = 0;
    outcome = functions[run.op->code]();
    run.facts = 0;
    observe(outcome);
    if (run.oracle->states != NULL) {
        run.oracle->states[(run.state >> 40) % STATE_COUNTERS] = 1;
    }
    if (run.oracle->tally != NULL) {
        run.oracle->tally->operations[run.op->code] += outcome != OUTCOME_SKIPPED;
    }
    if (run.has_limits && run.pool != NULL && !run.pool->thing.dead && bytes_held() > held &&
        run.op->code != OP_SET_LIMIT && run.op->code != OP_RESET_POOL) {
        check_limits(run.pool);
    }
    check_resources();
    return outcome;
}

static outcome_t repeat(const op_t *op)
{
    uint64_t fault = backing_totals.requests + op->fail_at;
    outcome_t outcome = OUTCOME_SKIPPED;

    /* A warm cache would keep an injected failure from firing. */
    if (op->fail_at != 0 && run.is_ngxpool) {
        run.subject->ngxpool_cache_trim();
    }
    backing_plan((fault_plan_t){op->fail_at, op->fail_rest});
    for (uint32_t i = 0; i < op->times && (i == 0 || profile_allows()); i++) {
        uint64_t requests = backing_totals.requests;

        outcome = call_once();
        /* After one failure the rest should work. After any other, they would only fail again. */
        if (outcome != OUTCOME_OK &&
            (op->fail_rest || requests >= fault || backing_totals.requests < fault)) {
            break;
        }
    }
    return outcome;
}

static void step(const op_t *op, uint32_t index)
{
    bool expects = operation(op->code)->family == FAMILY_EXPECT;
    size_t cached_size = run.cached_size;
    outcome_t outcome = OUTCOME_SKIPPED;
    bool left_out = !subject_offers(run.subject, op->code);

    run.op = op;
    run.result = NULL;
    move_to(index, op->code);
    if (!left_out && !(expects && run.disturbed) && resolve_handles(op)) {
        left_out = !profile_allows();
        outcome = left_out ? OUTCOME_SKIPPED : repeat(op);
    }
    if (left_out && run.oracle->tally != NULL) {
        run.oracle->tally->left_out++;
    }
    run.handles[index] = run.result;
    run.last_outcome = expects ? run.last_outcome : outcome;
    run.cached_size = op->code == OP_DESTROY_POOL && cached_size == 0 ? run.cached_size : 0;
    run.disturbed |= left_out || (run.position.sweep_at != 0 &&
                                  backing_totals.requests >= run.position.sweep_at);
}

static void close_what_is_open(void)
{
    static const op_t implied = {.code = OP_DESTROY_POOL, .times = 1};

    run.op = &implied;
    move_to(AT_END, OP_DESTROY_POOL);
    backing_plan((fault_plan_t){0});
    for (pool_t *pool = run.pools; pool != NULL; pool = pool->next_made) {
        if (!pool->thing.dead && pool->parent == NULL && !pool->adopted) {
            end_pool(pool);
        }
    }
    for (thing_t *thing = run.heap; thing != NULL; thing = thing->next) {
        if (!thing->dead) {
            free_heap_object((object_t *)thing);
        }
    }
    if (run.is_ngxpool) {
        run.subject->ngxpool_cache_trim();
    }
    backing_verify();
    check_no_leak();
}

static void begin(const oracle_t *oracle, const script_t *script, position_t start,
                  finding_t *finding)
{
    static const backing_hooks_t hooks = {on_fault, on_release, close_for_subject};
    const subject_t *subject = oracle->subject;

    run = (run_t){.oracle = oracle, .subject = subject, .finding = finding, .position = start};
    run.strict = oracle->profile == PROFILE_STRICT;
    run.packed = run.strict && start.mode != MODE_RED_ZONES;
    run.is_ngxpool = subject_offers(subject, OP_STATS);
    run.handles = zeroed(script->count, sizeof(thing_t *));
    run.last_outcome = OUTCOME_SKIPPED;
    for (size_t i = 0; i < 2; i++) {
        subject_log_start(&run.logs[i], run.strict ? subject->log_style : LOG_STYLE_UNKNOWN);
    }
    if (oracle->position != NULL) {
        *oracle->position = start;
    }
    occupancy_clear();
    backing_begin(&hooks, (fault_plan_t){start.sweep_at, start.sweep_rest},
                  subject != subject_builtin());

    /* A script must mean the same on every machine. */
    ref_pagesize =
        subject->pagesize != NULL ? (*subject->pagesize = 4096) : (size_t)sysconf(_SC_PAGESIZE);
    if (run.is_ngxpool) {
        run.cache_limit = start.mode == MODE_CACHED ? NGXPOOL_DEFAULT_CACHE_LIMIT : 0;
        subject->ngxpool_set_layout(start.mode == MODE_RED_ZONES ? NGXPOOL_LAYOUT_RED_ZONES
                                                                 : NGXPOOL_LAYOUT_PACKED);
        subject->ngxpool_cache_set_limit(run.cache_limit);
    }
}

/* After a finding the subject's pools are simply forgotten, with the memory that they lie in. */
static void end(void)
{
    run.abandoned = true;
    backing_end();
    if (run.is_ngxpool) {
        run.subject->ngxpool_cache_set_limit(0);
    }
    for (pool_t *pool = run.pools; pool != NULL; pool = pool->next_made) {
        if (pool->model != NULL && pool->parent == NULL) {
            ref_destroy_pool(pool->model);
        }
    }
    for (thing_t *thing = run.heap; thing != NULL; thing = thing->next) {
        free(((object_t *)thing)->model);
    }
    release_all_files();
    while (run.slabs != NULL) {
        struct slab *next = run.slabs->next;

        free(run.slabs);
        run.slabs = next;
    }
    free(run.handles);
    free(run.cleanups);
    free(run.events[SIDE_SUBJECT].items);
    free(run.events[SIDE_MODEL].items);
}

static bool run_once(const oracle_t *oracle, const script_t *script, position_t start,
                     finding_t *finding)
{
    begin(oracle, script, start, finding);
    if (setjmp(run.escape) != 0) {
        end();
        return false;
    }
    for (size_t i = 0; i < script->count; i++) {
        step(&script->ops[i], (uint32_t)i);
    }
    close_what_is_open();
    end();
    return true;
}

static bool sweep_mode(const oracle_t *oracle, const script_t *script, position_t start,
                       finding_t *finding)
{
    uint64_t requests = backing_totals.requests;

    for (uint64_t at = 1; at <= requests; at += at < EVERY_ALLOCATION ? 1 : at / 8) {
        start.sweep_at = (uint32_t)at;
        for (int rest = 0; rest < 2; rest++) {
            start.sweep_rest = rest;
            if (!run_once(oracle, script, start, finding)) {
                return false;
            }
        }
    }
    return true;
}

static bool run_modes(const oracle_t *oracle, const script_t *script, bool sweep,
                      finding_t *finding)
{
    uint32_t first = MODE_PACKED;
    uint32_t last = subject_offers(oracle->subject, OP_STATS) ? MODE_RED_ZONES : MODE_PACKED;

    if (script_mode(script) <= last) {
        first = last = script_mode(script);
    }
    for (position_t start = {.mode = first}; start.mode <= last; start.mode++) {
        if (!run_once(oracle, script, start, finding) ||
            (sweep && !sweep_mode(oracle, script, start, finding))) {
            return false;
        }
    }
    return true;
}

bool oracle_run(const oracle_t *oracle, const script_t *script, finding_t *finding)
{
    return run_modes(oracle, script, false, finding);
}

bool oracle_sweep(const oracle_t *oracle, const script_t *script, finding_t *finding)
{
    return run_modes(oracle, script, true, finding);
}
