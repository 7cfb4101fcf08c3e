/*
 * Names for code addresses, from LLVM's addr2line or else GNU's. A minimiser meets the same
 * crash a hundred times, so answers are kept for the life of the process.
 */
#ifndef POOLPROOF_SYMBOLS_H
#define POOLPROOF_SYMBOLS_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *module;
    uint64_t offset;
    /* Pairs of lines, a function and its "file:line", the innermost inlined call first. */
    const char *names;
} code_address_t;

/* Sets the `names` of each address: "" where nothing is known. Runs one program per new module. */
void symbols_resolve(code_address_t *addresses, size_t count);

#endif
