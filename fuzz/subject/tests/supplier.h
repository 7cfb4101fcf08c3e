/* A library that the adapter of these tests gets its memory from. */
#ifndef POOLPROOF_SUPPLIER_H
#define POOLPROOF_SUPPLIER_H

#include <stddef.h>

/* `size` is at least 16, and at most half of the address space. NULL is a failure. */
void *supplier_take(size_t size);
void supplier_give(void *p, size_t size);

#endif
