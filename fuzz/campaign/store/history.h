/* What each run of a campaign did. A run has a file of its own, so merging is a union. */
#ifndef POOLPROOF_HISTORY_H
#define POOLPROOF_HISTORY_H

#include "fuzz/campaign/exec/tally.h"
#include "fuzz/campaign/store/folder.h"

enum {
    RUN_ID_SIZE = 40,
    MAX_SAMPLES = 256
};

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
} run_record_t;

/* All runs of a campaign, oldest first. */
typedef struct {
    run_record_t *runs;
    size_t count;
    sample_t total; /* Sums of time and work, and the highest coverage. */
    tally_t tally;
} history_t;

/* Starts a run with a new id. */
void run_begin(run_record_t *run, uint64_t seed, uint64_t jobs);

/* Keeps `run->now` as a sample if one is due. */
void run_sample(run_record_t *run);

bool run_save(const folder_t *folder, const run_record_t *run, failure_t *failure);

/* The caller frees `history->runs` either way. */
bool history_load(const folder_t *folder, history_t *history, failure_t *failure);

#endif
