/* One process's calls as a script, in the few operations that every pool has. */
#ifndef POOLPROOF_WATCH_TRACE_H
#define POOLPROOF_WATCH_TRACE_H

#include "fuzz/watch/recording.h"

/* Writes the trace of the process with this index. Returns how many calls that holds. */
size_t trace_write(FILE *out, const recording_t *recording, size_t process);

/* A file name for it. The caller frees it. */
char *trace_name(const recording_t *recording, size_t process);

#endif
