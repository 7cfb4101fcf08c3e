/* Errors as values, memory, text and time. Running out of memory aborts, as it does in script/. */
#ifndef POOLPROOF_BASE_H
#define POOLPROOF_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Copies a string into an array, cutting it to fit. */
#define SET_TEXT(array, text) set_text(array, sizeof(array), text)

/* Adds a zeroed element to a malloc'd array, and gives its address. Amortised constant time. */
#define APPEND(items, count) \
    ((items) = grow_by_one(items, count, sizeof(*(items))), &(items)[(count)++])

/* Why a function returned false, as a sentence for the user. */
typedef struct {
    char cause[2048];
} failure_t;

/* Fills `failure`. */
PRINTF_LIKE(2) void describe_failure(failure_t *failure, const char *format, ...);

/* The same, as an expression that is false. */
#define FAIL(failure, ...) (describe_failure(failure, __VA_ARGS__), false)

/* Zeroed memory, which the caller frees. */
void *allocate(size_t size);

void *grow_by_one(void *items, size_t count, size_t size);
void set_text(char *array, size_t size, const char *text);

/* A new string, which the caller frees. */
PRINTF_LIKE(1) char *format_text(const char *format, ...);

bool starts_with(const char *text, const char *prefix);

/* Sixteen hexadecimal digits that depend on some bytes alone. Not proof against an attacker. */
typedef struct {
    char text[17];
} digest_t;

digest_t digest_of(const void *data, size_t size);

/* A string that is written through a stream. */
typedef struct {
    FILE *out;
    char *text;
    size_t size;
} builder_t;

/* Returns the stream. The builder must not move until it is closed. */
FILE *builder_open(builder_t *builder);

/* Returns the string, which the caller frees. */
char *builder_close(builder_t *builder);

/* Seconds on a clock that never steps. */
double clock_seconds(void);

#endif
