/* Runs scripts in a helper that stays from one script to the next, and is replaced if it dies. */
#ifndef POOLPROOF_RUNNER_H
#define POOLPROOF_RUNNER_H

#include "fuzz/campaign/exec/process.h"
#include "fuzz/campaign/exec/verdict.h"

typedef struct {
    setup_t setup;
    process_t process;
    path_t scratch;
    int output_fd;
    bool used; /* The helper has run a script, so the subject may have state. */
} runner_t;

typedef enum {
    RUN_WARM = 0,
    RUN_FRESH = 1 << 0, /* In a process that has run nothing else. */
    RUN_HASTY = 1 << 1  /* With a tenth of the usual time limit. */
} run_flags_t;

/*
 * Starts a helper and loads the subject, or fails with the reason that the subject will not do.
 * Scripts make their files in a new folder inside `parent`. The caller calls runner_close either
 * way.
 */
bool runner_open(runner_t *runner, const setup_t *setup, const char *parent, failure_t *failure);

/* A crash or a hang is a verdict. Returns false only if no helper can be started. */
bool runner_run(runner_t *runner, const script_t *script, unsigned flags, verdict_t *verdict,
                failure_t *failure);

/* Makes the next script run in a new process. */
void runner_retire(runner_t *runner);

void runner_close(runner_t *runner);

#endif
