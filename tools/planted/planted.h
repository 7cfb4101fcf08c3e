/* PLANTED("name") is 1 in a process whose $PLANTED_FAULT is that name, and 0 in any other. */
#ifndef POOLPROOF_PLANTED_H
#define POOLPROOF_PLANTED_H

#include <stdlib.h>
#include <string.h>

#define PLANTED(name)                                                                            \
    ({                                                                                           \
        static int state;                                                                        \
        if (state == 0) {                                                                        \
            state = 1 + (getenv("PLANTED_FAULT") && strcmp(getenv("PLANTED_FAULT"), name) == 0); \
        }                                                                                        \
        state - 1;                                                                               \
    })

#endif
