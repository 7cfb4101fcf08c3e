/*
 * A campaign's corpus. libFuzzer writes neither atomically nor with a word about a full disk, so
 * engines write to an inbox, and only this module writes to corpus/.
 */
#ifndef POOLPROOF_CORPUS_H
#define POOLPROOF_CORPUS_H

#include "fuzz/campaign/folder.h"

/* Inside FOLDER_WORK. */
#define CORPUS_INBOX "inbox"

typedef struct {
    path_t path;
    path_t inbox;
    strings_t taken; /* The inbox's files that are in the corpus. */
    size_t size;     /* The number of inputs. */
} corpus_t;

/*
 * Opens the corpus, takes in what a killed campaign left in the inbox, and encodes any scripts that
 * the user put there. The caller calls corpus_close either way.
 */
bool corpus_open(corpus_t *corpus, const folder_t *folder, failure_t *failure);

/* Adds the scripts and inputs below `path` that an engine can run. */
bool corpus_import(corpus_t *corpus, const char *path, failure_t *failure);

/* Takes in the inbox's new inputs, and drops those that an engine has replaced by smaller ones. */
bool corpus_sync(corpus_t *corpus, failure_t *failure);

/* The same, then empties the inbox. No engine may be running. */
bool corpus_flush(corpus_t *corpus, failure_t *failure);

/* Makes the inbox's inputs the whole corpus, and empties it. Files that the user named stay. */
bool corpus_replace(corpus_t *corpus, failure_t *failure);

void corpus_close(corpus_t *corpus);

/* A file name that depends on the bytes alone. The caller frees it. */
char *content_name(const uint8_t *data, size_t size);

#endif
