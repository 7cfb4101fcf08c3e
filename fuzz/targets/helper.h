/* What the engine and the runners have in common: finding their subject, and running a script. */
#ifndef POOLPROOF_HELPER_H
#define POOLPROOF_HELPER_H

#include "fuzz/targets/channel.h"

typedef struct {
    oracle_t oracle;
    menu_t menu;
    channel_t *channel;       /* NULL unless poolproof started this program. */
    const char *subject_path; /* NULL for the built-in subject. */
} helper_t;

/* Loads the subject that the environment names. If it cannot, says why and exits with 2. */
void helper_open(helper_t *helper);

/*
 * Runs a script under the watchdog; needs a channel. Returns true if all agreed, else false with
 * the channel's finding filled. A hang, a leak or a sanitizer error ends the process.
 */
bool helper_run(const helper_t *helper, const script_t *script, bool sweep);

#endif
