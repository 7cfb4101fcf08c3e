/*
 * Real descriptors and files for the file cleanups, one of each for either side.
 *
 * As soon as a descriptor is seen closed, its number is taken again. A second close then hits a
 * descriptor of ours, as it would hit a stranger's in a server, and is noticed.
 */
#ifndef POOLPROOF_FILES_H
#define POOLPROOF_FILES_H

#include "fuzz/oracle/state/run.h"

typedef enum {
    SIDE_SUBJECT,
    SIDE_MODEL,
    SIDES
} side_t;

typedef struct {
    int fd;
    bool closed; /* And its number was taken again. */
    char *name;
} descriptor_t;

typedef struct {
    descriptor_t sides[SIDES];
    unsigned number; /* Its bit in open_files. */
    bool deletes;
} file_t;

void files_begin(run_t *run);
void files_end(run_t *run);

/* The count of files, which is at most MOST_FILES. */
size_t files_in_use(const run_t *run);

enum {
    MOST_FILES = 32
};

file_t *open_file(run_t *run, bool deletes, bool exists);

/* A bit for each file that this side has not closed. */
uint32_t open_files(run_t *run, side_t side);

/* Checks that the numbers taken again survived, and closes all. */
void release_file(run_t *run, file_t *file);

/* Stands in for the subject's close(). */
int close_for_subject(run_t *run, int fd);

#endif
