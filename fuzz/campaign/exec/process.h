/* Helper programs: the only processes in which a subject ever runs. */
#ifndef POOLPROOF_PROCESS_H
#define POOLPROOF_PROCESS_H

#include "fuzz/campaign/exec/setup.h"

#include <sys/types.h>

typedef struct {
    channel_t *channel; /* It stays, with its totals, from one start to the next. */
    int memory_fd;
    pid_t pid; /* 0 while no program runs. */
    int socket;
} process_t;

typedef struct {
    const char *program; /* Searched for in PATH unless it has a slash. */
    const char *const *arguments;
    const char *folder; /* Its working directory, and its TMPDIR. */
    const char *asan_options;
    int socket_type;
    int output_fd; /* Gets its stdout and stderr. */
} launch_t;

/* Makes the channel, and starts nothing. On success the caller calls process_close. */
bool process_open(process_t *process, failure_t *failure);

/*
 * Starts a helper in a process group of its own, free of the user's sanitizer and ngxpool settings.
 * The helper and its children end when this process does, however that happens.
 */
bool process_start(process_t *process, const setup_t *setup, const launch_t *launch,
                   failure_t *failure);

/* Whether the helper has ended. Does not block, and leaves its status to process_stop. */
bool process_has_ended(const process_t *process);

/* Waits until the helper has ended, and leaves its status to process_stop. */
void process_wait(const process_t *process);

/* Kills what is left of the helper's group, and returns the helper's status. The socket stays. */
int process_stop(process_t *process);

void process_close(process_t *process);

#endif
