/* Ctrl-C and its kin ask a command to stop, so that it can end its helpers and keep its results. */
#ifndef POOLPROOF_SIGNALS_H
#define POOLPROOF_SIGNALS_H

#include <stdbool.h>

/* Catches them from now on. With `restart`, they do not break off a system call that waits. */
void catch_stop_signals(bool restart);

/* The one that has come, or 0. */
int stop_signal(void);

#endif
