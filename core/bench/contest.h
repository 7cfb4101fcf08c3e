/* Runs jobs on the contestants' workers. */
#ifndef BENCH_CONTEST_H
#define BENCH_CONTEST_H

#include "job.h"

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    EMPTY_LOOP,
    NGXPOOL,
    NGINX,
    APR,
    TALLOC,
    OBSTACK,
    GLIBC_MALLOC,
    MIMALLOC,
    CONTESTANTS
} contestant_t;

/* One load, and each contestant's lowest figure on it so far: NAN until it has one. */
typedef struct {
    char name[64];
    job_t job;
    step_t *steps; /* NULL unless the job is a trace. */
    double best[CONTESTANTS];
} event_t;

/* The contestant's name in a table. */
const char *contestant_name(contestant_t who);

/* Whether the folder `workers` has a worker for this contestant. */
bool contestant_present(const char *workers, contestant_t who);

/* An event without figures. It borrows `steps`. */
event_t event_new(const char *name, job_t job, step_t *steps);

/*
 * Runs the event once on each contestant from `first` to `last` that is present, each in a new
 * process, and lowers event->best. Returns NULL, or a static text that says which of them failed.
 */
const char *event_run(event_t *event, const char *workers, contestant_t first, contestant_t last);

#endif /* BENCH_CONTEST_H */
