/* What engines print: kept in a log of bounded size, and read for libFuzzer's coverage figures. */
#ifndef POOLPROOF_ENGINE_LOG_H
#define POOLPROOF_ENGINE_LOG_H

#include "fuzz/base/files.h"

enum {
    /* The log and its predecessor, with ".1" added to the name, each stay about this small. */
    ENGINE_LOG_LIMIT = 512 * 1024
};

typedef struct {
    path_t path;
    FILE *file; /* Opened by the first line. */
} engine_log_t;

/* The output of one engine. */
typedef struct {
    int fd; /* Does not block. -1 once it has ended. */
    char line[512];
    size_t length;
    uint64_t total; /* Bytes read. */
    uint64_t edges;
    uint64_t features;
} engine_output_t;

/* Moves some of what is waiting into the log. Returns whether there was any. */
bool engine_log_read(engine_log_t *log, engine_output_t *output);

void engine_log_close(engine_log_t *log);

#endif
