/* The two logs that a script's pools use, and what a call may write to them. */
#ifndef POOLPROOF_LOGS_H
#define POOLPROOF_LOGS_H

#include "fuzz/oracle/state/run.h"

typedef enum {
    FIRST_LOG,
    SECOND_LOG,
    NO_LOG
} log_id_t;

typedef struct {
    unsigned lines[NO_LOG];
} line_counts_t;

void logs_begin(run_t *run);

/* The log as the subject gets it, and as a transcript names it. NO_LOG is NULL. */
ngx_log_t *log_of(const run_t *run, log_id_t id);
const char *log_name(log_id_t id);

line_counts_t count_lines(run_t *run);

/* Since `before`, the log `right` must have got so many lines, and no other log any. */
void check_lines(run_t *run, line_counts_t before, log_id_t right, unsigned lines);

#endif
