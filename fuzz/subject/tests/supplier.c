/* Takes memory in the way that its quirk names. */
#include "fuzz/subject/tests/supplier.h"

#include "fuzz/subject/tests/quirks.h"

#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define RESERVATION ((size_t)4 << 30)

enum {
    OPEN = PROT_READ | PROT_WRITE,
    ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS,
    BOUNDARY = 1 << 16,
    CACHED_SIZE = 2048,
    EARLY_SIZE = 16 << 20
};

static void *cached;
static _Thread_local void *cached_here;
static pthread_key_t key;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static char *from_libc;
static char *early; /* All memory is cut from this, and none is given back. */
static size_t early_used;

static void make_key(void)
{
    if (pthread_key_create(&key, NULL) != 0) {
        abort();
    }
}

__attribute__((constructor)) static void construct(void)
{
    early = has("constructor") ? malloc(EARLY_SIZE) : NULL;
    from_libc = has("libc") ? realpath(".", NULL) : NULL;
}

static void *or_null(void *mapping)
{
    return mapping != MAP_FAILED ? mapping : NULL;
}

static size_t padded(size_t size)
{
    return (size + BOUNDARY - 1) & -(size_t)BOUNDARY;
}

/* Maps too much, and unmaps what lies before and after a boundary. */
static void *map_and_trim(size_t size)
{
    char *p = or_null(mmap(NULL, padded(size) + BOUNDARY, OPEN, ANONYMOUS, -1, 0));
    size_t before = -(uintptr_t)p % BOUNDARY;

    if (p != NULL) {
        munmap(p, before);
        munmap(p + before + padded(size), BOUNDARY - before);
    }
    return p != NULL ? p + before : NULL;
}

static void *reserve_and_commit(size_t size)
{
    void *p =
        size < RESERVATION ? or_null(mmap(NULL, RESERVATION, PROT_NONE, ANONYMOUS, -1, 0)) : NULL;

    if (p != NULL && mprotect(p, size, OPEN) != 0) {
        if (!has("forgets_range")) {
            munmap(p, RESERVATION);
        }
        return NULL;
    }
    return p;
}

static void *map_and_grow(size_t size)
{
    void *p = or_null(mmap(NULL, 1, OPEN, ANONYMOUS, -1, 0));
    void *grown = p != NULL ? or_null(mremap(p, 1, size, MREMAP_MAYMOVE)) : NULL;

    if (p != NULL && grown == NULL) {
        munmap(p, 1);
    }
    return grown;
}

/* Passes memory back and forth between libc's functions, some of which cannot be followed. */
static void *through_libc(size_t size)
{
    char input[] = "a line that is longer than its buffer\n";
    FILE *file = fmemopen(input, sizeof(input), "r");
    char *text = strdup("x");
    size_t capacity = 2;
    char *p = realpath(".", NULL);
    char *grown = reallocarray(p, size, 1);

    if (text != NULL && getline(&text, &capacity, file) > 0 && strcmp(text, input) != 0) {
        abort();
    }
    fclose(file);
    free(text);
    if (asprintf(&text, "%zu", size) > 0) {
        memset(text, 0, malloc_usable_size(text));
        free(text);
    }
    free(from_libc);
    from_libc = NULL;
    free(grown != NULL ? NULL : p);
    return grown;
}

static void **cache(void)
{
    if (has("thread_cache")) {
        pthread_once(&once, make_key);
        return &cached_here;
    }
    return has("global_cache") ? &cached : NULL;
}

void *supplier_take(size_t size)
{
    void *p = cache() != NULL && size <= CACHED_SIZE ? *cache() : NULL;

    if (p != NULL) {
        *cache() = NULL;
        return p;
    }
    if (early != NULL) {
        p = padded(size) <= EARLY_SIZE - early_used ? early + early_used : NULL;
        early_used += p != NULL ? padded(size) : 0;
        return p;
    }
    if (has("trim")) {
        return map_and_trim(size);
    }
    if (has("reserve")) {
        return reserve_and_commit(size);
    }
    if (has("remap")) {
        return map_and_grow(size);
    }
    if (has("syscall")) {
        return or_null((void *)syscall(SYS_mmap, NULL, size, OPEN, ANONYMOUS, -1, 0));
    }
    if (has("libc")) {
        return through_libc(size);
    }
    return malloc(cache() != NULL && size < CACHED_SIZE ? CACHED_SIZE : size);
}

void supplier_give(void *p, size_t size)
{
    if (cache() != NULL && size <= CACHED_SIZE && *cache() == NULL) {
        *cache() = p;
    } else if (has("trim")) {
        munmap(p, padded(size));
    } else if (has("reserve")) {
        munmap(p, RESERVATION);
    } else if (has("remap") || has("syscall")) {
        munmap(p, size);
    } else if (early == NULL) {
        free(p);
    }
}
