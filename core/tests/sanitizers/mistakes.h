/* Mistakes that programs make with pools, and what a sanitizer must say to each. */
#ifndef NGXPOOL_TESTS_MISTAKES_H
#define NGXPOOL_TESTS_MISTAKES_H

#include <stdbool.h>
#include <stddef.h>

/* Text that must be in a report. NULL means that the tool cannot see this kind of mistake. */
typedef struct {
    const char *asan;
    const char *memcheck[2];
    bool needs_client_requests; /* Memcheck sees it only if the library had Valgrind's headers. */
    bool uninitialised;         /* The kind that MSan sees. */
} report_t;

typedef struct {
    const char *name;
    void (*run)(bool wrong); /* With `wrong` false, it is the mistake's correct twin. */
    const report_t *report;
    const char *variable; /* To set before the library is first used, or NULL. */
    const char *value;
} mistake_t;

extern const mistake_t mistakes[];
extern const size_t mistake_count;

#endif /* NGXPOOL_TESTS_MISTAKES_H */
