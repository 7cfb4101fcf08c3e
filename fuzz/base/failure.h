/* Errors as values: a function returns false, and leaves its cause in the caller's failure_t. */
#ifndef POOLPROOF_BASE_FAILURE_H
#define POOLPROOF_BASE_FAILURE_H

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

typedef struct {
    char cause[2048]; /* A sentence for the user. */
} failure_t;

PRINTF_LIKE(2) static inline void describe_failure(failure_t *failure, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(failure->cause, sizeof(failure->cause), format, arguments);
    va_end(arguments);
}

/* Fills `failure`, as an expression that is false. */
#define FAIL(failure, ...) (describe_failure(failure, __VA_ARGS__), false)

#endif
