/* A worker's instruments: the clock, resident memory, and writes that no compiler may drop. */
#ifndef BENCH_PROBE_H
#define BENCH_PROBE_H

#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static _Noreturn __attribute__((cold)) void die(const char *cause)
{
    (void)fprintf(stderr, "bench: %s\n", cause);
    _exit(1);
}

/* The test for NULL that every real caller makes. */
static inline void *need(void *p)
{
    if (p == NULL) {
        die("out of memory");
    }
    return p;
}

/* Writes to the first byte of an allocation that has one. */
static inline void *touch(void *p)
{
    *(volatile char *)need(p) = 1;
    return p;
}

/* Writes to all of an allocation, so that all of it is resident. */
static inline void *fill(void *p, size_t size)
{
    memset(need(p), 1, size);
    __asm__ volatile("" : : "r"(p) : "memory");
    return p;
}

/* One of the two, where `size` may be 0. */
static inline void *written(void *p, size_t size, bool wholly)
{
    if (wholly) {
        return fill(p, size);
    }
    return size != 0 ? touch(p) : p;
}

static inline double nanoseconds(void)
{
    struct timespec now;

    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* Resident bytes that no file backs. statm would be quicker, but the kernel lets it lag. */
static inline double resident_bytes(void)
{
    static const char label[] = "Anonymous:";
    char text[2048] = "";
    int fd = open("/proc/self/smaps_rollup", O_RDONLY);
    const char *line = read(fd, text, sizeof(text) - 1) > 0 ? strstr(text, label) : NULL;

    if (line == NULL) {
        die("cannot read /proc/self/smaps_rollup");
    }
    (void)close(fd);
    return 1024.0 * (double)strtoul(line + strlen(label), NULL, 10);
}

/* The next of a fixed sequence of numbers below `bound`, the same for every contestant. */
static inline uint32_t draw(uint32_t *state, uint32_t bound)
{
    *state = *state * 1664525 + 1013904223;
    return (uint32_t)((uint64_t)*state * bound >> 32);
}

#endif /* BENCH_PROBE_H */
