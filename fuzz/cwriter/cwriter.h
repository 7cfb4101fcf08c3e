/* Writes a script as a C program that makes its calls and checks them. */
#ifndef POOLPROOF_CWRITER_H
#define POOLPROOF_CWRITER_H

#include "fuzz/script/script.h"

/* The program needs <ngxpool.h> and libc alone, and exits 0 on a correct pool. */
void script_write_c(const script_t *script, FILE *out);

#endif
