#include "fuzz/oracle/state/threads.h"

#include <pthread.h>

/* A handler of pthread_atfork gets no data. */
static bool stray;

static void note_fork(void)
{
    stray = true;
}

void threads_begin(run_t *run)
{
    static bool registered;

    (void)run;
    registered = registered || pthread_atfork(NULL, NULL, note_fork) == 0;
    stray = false;
}

void threads_end(run_t *run)
{
    (void)run;
}

bool runs_alone(const run_t *run)
{
    (void)run;
    return !stray;
}

bool is_stray_process(void)
{
    return stray;
}
