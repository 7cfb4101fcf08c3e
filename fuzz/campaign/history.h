/* What each run of a campaign did. A run has a file of its own, so merging is a union. */
#ifndef POOLPROOF_HISTORY_H
#define POOLPROOF_HISTORY_H

#include "fuzz/campaign/folder.h"

enum {
    RUN_ID_SIZE = 40,
    MAX_SAMPLES = 256
};

/* A run's totals at one moment. */
typedef struct {
    double seconds;
    uint64_t executions;
    uint64_t operations;
    uint64_t edges;    /* Of instrumented code. */
    uint64_t features; /* Edges by how often they were taken, and observed states. */
    uint64_t corpus;
    uint64_t findings;
} sample_t;

typedef struct {
    char id[RUN_ID_SIZE]; /* Begins with the time, so that runs sort by it. */
    uint64_t seed;
    uint64_t jobs;
    uint64_t pruned_size; /* Of the corpus when it was last pruned. */
    tally_t tally;
    sample_t now;
    sample_t samples[MAX_SAMPLES]; /* Evenly spread, however long the run. */
    size_t sample_count;
    double interval; /* Between samples. */
} run_t;

/* All runs of a campaign, oldest first. */
typedef struct {
    run_t *runs;
    size_t count;
    sample_t total; /* Sums of time and work, and the highest coverage. */
    tally_t tally;
} history_t;

/* Starts a run with a new id. */
void run_begin(run_t *run, uint64_t seed, uint64_t jobs);

/* Keeps `run->now` as a sample if one is due. */
void run_sample(run_t *run);

bool run_save(const folder_t *folder, const run_t *run, failure_t *failure);

/* The caller frees `history->runs` either way. */
bool history_load(const folder_t *folder, history_t *history, failure_t *failure);

void tally_add(tally_t *sum, const tally_t *more);

/* All checked operations. */
uint64_t tally_operations(const tally_t *tally);

/* A rare path's name in files and in JSON, and its description. */
const char *rare_path_key(rare_path_t path);
const char *rare_path_text(rare_path_t path);

/* `count` for each second, or 0 if no time has passed. */
double per_second(uint64_t count, double seconds);

#endif
