/*
 * usage: driver WORKERS ROUNDS ONLY TRACE...
 *
 * Runs the events whose names contain ONLY on the workers in the folders WORKERS/0 to WORKERS/3,
 * and prints the report. run.sh builds the workers, checks the options and starts this.
 */
#include "report.h"
#include "trace.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *name;
    load_t load;
    uint32_t count;
} recipe_t;

static const recipe_t synthetic[SYNTHETIC_LOADS] = {
    {"array pushes", LOAD_ARRAYS, 200},    {"list pushes", LOAD_LISTS, 200},
    {"chain recycling", LOAD_CHAINS, 100}, {"reset and refill", LOAD_RESETS, 100},
    {"large churn", LOAD_CHURN, 100},      {"two threads", LOAD_HAND_OVER, 1000},
};

static const recipe_t scaled[SCALED_LOADS] = {
    {"ngx_pfree in random order", LOAD_FREE_SHUFFLED, 1000},
    {"refill after reset", LOAD_REFILL, 1000},
    {"ordinary allocation", LOAD_ALLOCATE, 1000},
};

enum {
    PLACEMENTS = 4
};

static char workers[PATH_MAX];
static const char *only;

static void stop_if(const char *cause, int status)
{
    if (cause != NULL) {
        fprintf(stderr, "bench: %s\n", cause);
        exit(status);
    }
}

static event_t cook(recipe_t recipe, uint32_t times)
{
    return event_new(recipe.name, (job_t){.load = recipe.load, .count = recipe.count * times},
                     NULL);
}

static results_t plan(char **paths, size_t traces)
{
    static const recipe_t ring = {"ring of large buffers", LOAD_RING, 20000};
    results_t results = {
        .traces = traces,
        .times = calloc(2 * traces + SYNTHETIC_LOADS, sizeof(event_t)),
        .ring = {cook(ring, 1), cook(ring, 10)},
        .idle = cook((recipe_t){"idle pools", LOAD_IDLE_POOLS, 100000}, 1),
        .big_array = cook((recipe_t){"pushes of 8 bytes, reclaiming", LOAD_BIG_ARRAY, 1000000}, 1),
    };

    stop_if(results.times == NULL ? "out of memory" : NULL, 1);
    results.peaks = results.times + traces + SYNTHETIC_LOADS;
    for (size_t i = 0; i < traces; i++) {
        stop_if(trace_read(paths[i], &results.times[i]), 2);
        results.peaks[i] = results.times[i];
        results.peaks[i].job.load = LOAD_TRACE_PEAK;
    }
    for (size_t i = 0; i < SYNTHETIC_LOADS; i++) {
        results.times[traces + i] = cook(synthetic[i], 1);
    }
    for (size_t i = 0; i < SCALED_LOADS; i++) {
        results.scaled[i][0] = cook(scaled[i], 1);
        results.scaled[i][1] = cook(scaled[i], 10);
    }
    return results;
}

static void run(event_t *events, size_t count, contestant_t first, contestant_t last)
{
    for (size_t i = 0; i < count; i++) {
        if (strstr(events[i].name, only) != NULL) {
            stop_if(event_run(&events[i], workers, first, last), 1);
        }
    }
}

int main(int argc, char **argv)
{
    static results_t results;
    unsigned long rounds;

    stop_if(argc < 5 ? "usage: driver WORKERS ROUNDS ONLY TRACE..." : NULL, 2);
    rounds = strtoul(argv[2], NULL, 10);
    only = argv[3];
    results = plan(argv + 4, (size_t)argc - 4);

    /* Each round visits everything, so that a noisy minute costs every contestant the same. */
    for (unsigned long round = 0; round < rounds; round++) {
        (void)snprintf(workers, sizeof(workers), "%s/%lu", argv[1], round % PLACEMENTS);
        run(results.times, results.traces + SYNTHETIC_LOADS, EMPTY_LOOP, CONTESTANTS - 1);
        for (size_t i = 0; i < SCALED_LOADS; i++) {
            /* nginx is slow enough at these to show its trend in one round. */
            run(results.scaled[i], 2, NGXPOOL, round == 0 ? NGINX : NGXPOOL);
        }
    }
    run(results.peaks, results.traces, NGXPOOL, NGINX);
    run(results.ring, 2, NGXPOOL, NGINX);
    run(&results.idle, 1, NGXPOOL, NGINX);
    run(&results.big_array, 1, NGXPOOL, NGINX);
    report_print(stdout, &results);
    return 0;
}
