/*
 * The folder of a watch. watch.txt marks it as ours, and holds all that is not in the recording.
 * Files that it does not vouch for are never touched.
 */
#ifndef POOLPROOF_WATCH_NOTES_H
#define POOLPROOF_WATCH_NOTES_H

#include "fuzz/base/files.h"

#define WATCH_RECORDING "recording"
#define WATCH_REPORT "report.html"
#define WATCH_TRACES "traces"

/* A finding, in words. */
typedef struct {
    char *title;
    char *details; /* Whole lines. */
} fault_t;

/* A run in which a site was to fail. */
typedef struct {
    char *site;
    bool reached;
    fault_t fault; /* The title is NULL if nothing went wrong. */
} trial_t;

typedef struct {
    const char *folder;
    int lock; /* Below 0 while another poolproof is at work in the folder. */

    char *command; /* As a shell would read it. */
    strings_t through;
    bool recorded;    /* The recording is closed, and the traces are written. */
    char *trouble;    /* Why there is no verdict, or "". */
    strings_t traces; /* Each a digest, a space and a name. */

    digest_t build; /* Of the command and the programs that the trials ran. */
    size_t planned;
    trial_t *trials;
    size_t trial_count;
} notes_t;

bool is_watch_folder(const char *folder);

/* Makes the folder ours if it can be, locks it, and reads what an earlier watch left. */
bool notes_claim(notes_t *notes, const char *folder, failure_t *failure);

/* Reads a folder, and locks it unless it is in use. After both, the caller calls notes_free. */
bool notes_read(notes_t *notes, const char *folder, failure_t *failure);

bool notes_save(const notes_t *notes, failure_t *failure);
void notes_free(notes_t *notes);

/* Replaces one of the texts with a copy of `text`. */
void notes_set(char **field, const char *text);

/* Writes a trace, unless a file has its name. */
bool notes_add_trace(notes_t *notes, const char *name, const char *text, failure_t *failure);

/* Removes the traces that we wrote, and that nobody has changed. */
void notes_drop_traces(notes_t *notes);

void trial_free(trial_t *trial);
void fault_free(fault_t *fault);

#endif
