/* Runs code that calls a subject in a child process, so that the subject may die in it or hang. */
#ifndef POOLPROOF_TRIAL_H
#define POOLPROOF_TRIAL_H

typedef enum {
    TRIAL_FINISHED,
    TRIAL_GAVE_UP, /* The subject ended the process itself, by abort, exit or a trap. */
    TRIAL_CRASHED,
    TRIAL_HUNG,
    TRIAL_NOT_STARTED /* errno says why. */
} trial_end_t;

/* Calls `trial` in a child, whose output is dropped. Only shared memory brings its results back. */
trial_end_t trial_run(void (*trial)(void));

/* In the child: ends it. */
_Noreturn void trial_end(trial_end_t end);

/* In the child: starts the time limit afresh. */
void trial_advance(void);

#endif
