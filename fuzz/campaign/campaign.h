/* Runs or resumes a campaign. All that it learns is in its folder, however it ends. */
#ifndef POOLPROOF_CAMPAIGN_H
#define POOLPROOF_CAMPAIGN_H

#include "fuzz/campaign/store/findings.h"

typedef struct {
    setup_t setup;
    const char *starter; /* A folder that a new or empty corpus starts from, or NULL. */
    double seconds;      /* 0 for no limit. */
    uint64_t runs;       /* 0 for no limit. */
    unsigned jobs;
    uint32_t seed;
    bool first; /* Stop at the first finding. */
    bool prune; /* Prune the corpus before fuzzing. */
    bool (*is_interrupted)(void);

    /* Called several times a second, and once for each finding that the run meets. */
    void (*progress)(void *context, const sample_t *now, bool pruning);
    void (*announce)(void *context, const entry_t *entry);
    void (*note)(void *context, const char *text); /* For a file in the corpus that is not used. */
    void *context;
} plan_t;

typedef struct {
    run_record_t run;
    findings_t findings;      /* Those of earlier runs too. The caller frees them either way. */
    uint64_t first_execution; /* The one that gave the first finding; 0 for none. */
    size_t pending;           /* Failing inputs that there was no time to replay. */
} harvest_t;

/* `folder` is open for writing. Fails if nothing was executed, or nothing can be stored. */
bool campaign_run(const plan_t *plan, const folder_t *folder, harvest_t *harvest,
                  failure_t *failure);

#endif
