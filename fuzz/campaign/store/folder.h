/* A campaign's folder. docs/campaigns.md describes its format. */
#ifndef POOLPROOF_FOLDER_H
#define POOLPROOF_FOLDER_H

#include "fuzz/campaign/exec/setup.h"

#define FOLDER_MARK "campaign.txt"
#define FOLDER_CORPUS "corpus"
#define FOLDER_LEDGER "corpus.txt"
#define FOLDER_FINDINGS "findings"
#define FOLDER_PENDING "pending"
#define FOLDER_RUNS "runs"
#define FOLDER_LOG "engine.log"
#define FOLDER_REPORT "report.html"
#define FOLDER_WORK ".poolproof-work"

enum {
    FOLDER_FORMAT = 1
};

typedef struct {
    const char *path;
    path_t subject; /* Empty for the built-in one. */
    profile_t profile;
    int lock; /* -1 unless it is open for writing. */
} folder_t;

bool is_campaign(const char *path);

/* Opens a campaign for reading, or fails if it is none or of a newer format. Needs no closing. */
bool folder_read(folder_t *folder, const char *path, failure_t *failure);

/*
 * Opens a campaign for writing, making it if need be. Fails if another process has it, if it is
 * about something else than `setup`, or if making it would put someone's files at risk. The caller
 * calls folder_close either way.
 */
bool folder_write(folder_t *folder, const char *path, const setup_t *setup, failure_t *failure);

/* Whether it has this profile and a subject of this name. The subject may have moved. */
bool folder_matches(const folder_t *folder, const setup_t *setup);

/* The subject and the profile, pointing into `folder`. */
setup_t folder_setup(const folder_t *folder);

path_t folder_path(const folder_t *folder, const char *name);

void folder_close(folder_t *folder);

#endif
