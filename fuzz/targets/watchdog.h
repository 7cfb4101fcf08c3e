/* Ends a helper whose script hangs or eats memory, or whose poolproof is gone. It owns SIGALRM. */
#ifndef POOLPROOF_WATCHDOG_H
#define POOLPROOF_WATCHDOG_H

#include "fuzz/targets/channel.h"

/* Starts the timer. A forked child must call it again. */
void watchdog_start(channel_t *channel);

/* Sets the limits for a script of this script_cost. Makes no system call. */
void watchdog_arm(uint64_t cost);

void watchdog_disarm(void);

#endif
