/* All the counters that libFuzzer steers by: this program's, the subject's and the oracle's. */
#ifndef POOLPROOF_COUNTERS_H
#define POOLPROOF_COUNTERS_H

#include "fuzz/targets/helper.h"

/* Finds them, and points the helper's oracle at the counters of states. Returns their number. */
size_t counters_open(helper_t *helper);

/* Makes libFuzzer see nothing of the current input. */
void counters_wipe(void);

/* Makes all high counts alike. An engine would otherwise breed ever longer, slower scripts. */
void counters_saturate(void);

/* Copy them to and from a buffer of the size that counters_open returned. */
void counters_save(uint8_t *buffer);
void counters_restore(const uint8_t *buffer);

#endif
