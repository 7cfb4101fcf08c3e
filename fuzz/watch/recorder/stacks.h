/* Stacks of the running thread, as entries of the recording. 0 stands for one that was lost. */
#ifndef POOLPROOF_RECORDER_STACKS_H
#define POOLPROOF_RECORDER_STACKS_H

#include <stdint.h>

extern char program_path[];

/* Sets program_path, which a later change of root or privileges could hide. */
void stacks_start(void);

/* The caller's stack. Equal stacks get one id. Only one thread at a time may call this. */
uint32_t stack_here(void);

/* The same from a signal handler, beginning where the signal struck. Slow, and always a new id. */
uint32_t stack_of_crash(void);

#endif
