/* A campaign's folder. docs/campaigns.md describes its format. */
#ifndef POOLPROOF_FOLDER_H
#define POOLPROOF_FOLDER_H

#include "fuzz/campaign/exec/setup.h"
#include "fuzz/campaign/store/identity.h"

#define FOLDER_MARK "campaign.txt"
#define FOLDER_CORPUS "corpus"
#define FOLDER_LEDGER "corpus.txt"
#define FOLDER_FINDINGS "findings"
#define FOLDER_PENDING "pending"
#define FOLDER_RUNS "runs"
#define FOLDER_LOG "engine.log"
#define FOLDER_OLD_LOG "engine.log.1"
#define FOLDER_REPORT "report.html"
#define FOLDER_WORK ".poolproof-work"

enum {
    FOLDER_FORMAT = 1,
    PATTERNS_SIZE = 8192
};

/* What a campaign is about, and the options of its latest run. An empty text is none. */
typedef struct {
    identity_t subject;
    profile_t profile;
    path_t baseline;
    char ignore[PATTERNS_SIZE];
    char skip[PATTERNS_SIZE];
    bool no_failures;
} topic_t;

typedef struct {
    const char *path;
    topic_t topic;
    int lock; /* -1 unless it is open for writing. */
} folder_t;

/* Reads the subject's file. */
topic_t topic_of(const setup_t *setup);

/* Whether both have one subject and one profile. */
match_t topic_match(const topic_t *a, const topic_t *b);

bool is_campaign(const char *path);

/* Opens a campaign for reading, or fails if it is none or of a newer format. Needs no closing. */
bool folder_read(folder_t *folder, const char *path, failure_t *failure);

/*
 * Opens a campaign for writing, making it if need be. Fails if another process has it, if it is
 * about something else than `topic`, or if making it would put someone's files at risk. The caller
 * calls folder_close either way.
 */
bool folder_write(folder_t *folder, const char *path, const topic_t *topic, failure_t *failure);

/* Its topic, pointing into `folder`. */
setup_t folder_setup(const folder_t *folder);

path_t folder_path(const folder_t *folder, const char *name);

void folder_close(folder_t *folder);

#endif
