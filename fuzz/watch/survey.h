/* All that a folder says about a watched command. */
#ifndef POOLPROOF_WATCH_SURVEY_H
#define POOLPROOF_WATCH_SURVEY_H

#include "fuzz/watch/census.h"
#include "fuzz/watch/notes.h"

typedef struct {
    fault_t fault;
    const row_t *row; /* If it is growth. */
} discovery_t;

/* A table that is the same in the terminal and on the page. */
typedef struct {
    const char *title;
    const char *headings[6]; /* NULL after the last. Figures come first, then one or two sites. */
    size_t figures;
    struct line {
        uint64_t figures[4];
        const char *sites[2];
    } * lines; /* The greatest first figure first. */
    size_t count;
} table_t;

typedef struct {
    notes_t notes;
    census_t census;

    /* Filled by survey_conclude. */
    discovery_t *findings;
    size_t finding_count;
    table_t tables[4];
    strings_t remarks; /* Sentences on what was seen, and on what was not. */
} survey_t;

/* Reads and sums the recording. If that is new and the folder is ours, closes it and writes traces.
 */
bool survey_take_recording(survey_t *survey, failure_t *failure);

void survey_conclude(survey_t *survey);

/* For a survey whose notes were claimed or read, and that was zeroed before. */
void survey_free(survey_t *survey);

#endif
