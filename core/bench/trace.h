/* Turns a recorded script into steps that a worker can replay without thinking. */
#ifndef BENCH_TRACE_H
#define BENCH_TRACE_H

#include "contest.h"

/*
 * Reads the script at `path` into an event named after the file; the caller frees its steps. Pools
 * that the script leaves open are destroyed at the end. Returns NULL, or a static text of the form
 * "file:line: cause". Linear in the script.
 */
const char *trace_read(const char *path, event_t *event);

#endif /* BENCH_TRACE_H */
