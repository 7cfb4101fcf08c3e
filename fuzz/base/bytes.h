#ifndef POOLPROOF_BASE_BYTES_H
#define POOLPROOF_BASE_BYTES_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint8_t *data; /* The caller frees it. */
    size_t size;
} bytes_t;

#endif
