/* Failing a chosen call, and recording the crash that may follow, in whichever process. */
#ifndef POOLPROOF_RECORDER_INCIDENTS_H
#define POOLPROOF_RECORDER_INCIDENTS_H

#include <stdbool.h>
#include <stdint.h>

/* Records the deadly signals that nobody handles, and what a sanitizer dies of. */
void catch_crashes(void);

/* Whether the request from this stack is to fail. It is so once in a run at most. */
bool must_fail(uint32_t stack);

#endif
