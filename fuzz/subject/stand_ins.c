#include "fuzz/subject/stand_ins.h"

#include "fuzz/subject/ledger.h"
#include "fuzz/subject/mappings.h"
#include "fuzz/subject/rewind.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* NULL without a sanitizer that has a heap of its own. */
__attribute__((weak)) int __sanitizer_get_ownership(const volatile void *p);

static void *our_malloc(size_t size)
{
    return is_following() ? backing_malloc(size) : malloc(size);
}

static void *our_calloc(size_t count, size_t size)
{
    return is_following() ? backing_calloc(count, size) : calloc(count, size);
}

static void *our_memalign(size_t alignment, size_t size)
{
    return is_following() ? backing_memalign(alignment, size) : memalign(alignment, size);
}

int stand_in_posix_memalign(void **result, size_t alignment, size_t size)
{
    return is_following() ? backing_posix_memalign(result, alignment, size)
                          : posix_memalign(result, alignment, size);
}

static void *our_valloc(size_t size)
{
    return our_memalign((size_t)getpagesize(), size);
}

static void *our_pvalloc(size_t size)
{
    size_t page = (size_t)getpagesize();

    return our_valloc(size < SIZE_MAX - page ? (size + page - 1) & -page : size);
}

/* Whether libc's heap may have given `p` to the subject, as realpath does. If unsure, libc judges.
 */
static bool is_from_libc(const void *p)
{
    return p != NULL && !backing_contains(p) &&
           (!is_following() || __sanitizer_get_ownership == NULL || __sanitizer_get_ownership(p));
}

void stand_in_free(void *p)
{
    if (!is_from_libc(p)) {
        backing_free(is_following() ? p : NULL);
    } else if (!is_following() || !rewind_brings_back(p)) {
        free(p);
    }
}

static size_t our_malloc_usable_size(void *p)
{
    const backing_chunk_t *chunk = backing_find(p);

    return is_from_libc(p) ? malloc_usable_size(p) : chunk != NULL ? chunk->size : 0;
}

static void *our_realloc(void *p, size_t size)
{
    size_t old_size;
    void *moved;

    if (p == NULL) {
        return our_malloc(size);
    }
    if (!backing_contains(p) && !is_following()) {
        return realloc(p, size);
    }
    if (!is_from_libc(p) && is_following()) {
        return backing_realloc(p, size);
    }
    /* It moves from one heap to the other. */
    old_size = our_malloc_usable_size(p);
    moved = size != 0 ? our_malloc(size) : NULL;
    if (moved != NULL) {
        memcpy(moved, p, old_size < size ? old_size : size);
    }
    if (moved != NULL || size == 0) {
        stand_in_free(p);
    }
    return moved;
}

static void *our_reallocarray(void *p, size_t count, size_t size)
{
    size_t total;

    return our_realloc(p, __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total);
}

static char *our_strndup(const char *text, size_t most)
{
    size_t length = strnlen(text, most);
    char *copy = our_malloc(length + 1);

    if (copy != NULL) {
        memcpy(copy, text, length);
        copy[length] = '\0';
    }
    return copy;
}

static char *our_strdup(const char *text)
{
    return our_strndup(text, strlen(text));
}

__attribute__((format(printf, 2, 0))) static int our_vasprintf(char **result, const char *format,
                                                               va_list arguments)
{
    va_list again;
    int length;

    va_copy(again, arguments);
    length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    *result = length >= 0 ? our_malloc((size_t)length + 1) : NULL;
    return *result != NULL ? vsnprintf(*result, (size_t)length + 1, format, arguments) : -1;
}

__attribute__((format(printf, 2, 3))) static int our_asprintf(char **result, const char *format,
                                                              ...)
{
    va_list arguments;
    int length;

    va_start(arguments, format);
    length = our_vasprintf(result, format, arguments);
    va_end(arguments);
    return length;
}

/* These two are what _FORTIFY_SOURCE makes of the last two. */
__attribute__((format(printf, 3, 0))) static int
our_vasprintf_chk(char **result, int level, const char *format, va_list arguments)
{
    (void)level;
    return our_vasprintf(result, format, arguments);
}

__attribute__((format(printf, 3, 4))) static int our_asprintf_chk(char **result, int level,
                                                                  const char *format, ...)
{
    va_list arguments;
    int length;

    va_start(arguments, format);
    length = our_vasprintf_chk(result, level, format, arguments);
    va_end(arguments);
    return length;
}

/* libc would hand the caller's buffer to its own realloc. */
static ssize_t our_getdelim(char **line, size_t *capacity, int delimiter, FILE *file)
{
    char *read = NULL;
    size_t read_capacity = 0;
    ssize_t length = getdelim(&read, &read_capacity, delimiter, file);

    if (length >= 0 && (*line == NULL || *capacity <= (size_t)length)) {
        char *grown = our_realloc(*line, (size_t)length + 1);

        if (grown != NULL) {
            *line = grown;
            *capacity = (size_t)length + 1;
        } else {
            length = -1;
        }
    }
    if (length >= 0) {
        memcpy(*line, read, (size_t)length + 1);
    }
    free(read);
    return length;
}

static ssize_t our_getline(char **line, size_t *capacity, FILE *file)
{
    return our_getdelim(line, capacity, '\n', file);
}

static void *our_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    return (is_following() ? mappings_mmap : mmap)(address, size, protection, flags, fd, offset);
}

static int our_munmap(void *address, size_t size)
{
    if (is_following()) {
        return mappings_munmap(address, size);
    }
    return backing_contains(address) ? 0 : munmap(address, size);
}

static int our_mprotect(void *address, size_t size, int protection)
{
    return (is_following() ? mappings_mprotect : mprotect)(address, size, protection);
}

static void *our_mremap(void *address, size_t old_size, size_t size, int flags, void *target)
{
    return is_following() ? mappings_mremap(address, old_size, size, flags, target)
                          : mremap(address, old_size, size, flags, target);
}

/* In code without ASan, an overrun by these two would otherwise end the process inside libc. */
static void *our_memset(void *to, int byte, size_t size)
{
    backing_check_access(to, is_following() ? size : 0, "memset writes there");
    return memset(to, byte, size);
}

static void *our_memmove(void *to, const void *from, size_t size)
{
    backing_check_access(to, is_following() ? size : 0, "memcpy or memmove writes there");
    backing_check_access(from, is_following() ? size : 0, "memcpy or memmove reads there");
    return memmove(to, from, size);
}

/* What a subject registers for an exit or a fork would outlive the run whose state it needs. */
static int register_nothing(void)
{
    return 0;
}

uintptr_t stand_in_among(const stand_in_t *table, const char *name)
{
    while (table->name != NULL && (table->name[0] != name[0] || strcmp(table->name, name) != 0)) {
        table++;
    }
    return (uintptr_t)table->address;
}

uintptr_t stand_in_for_libc(const char *name)
{
    static const stand_in_t table[] = {
        STAND_IN("malloc", our_malloc),
        STAND_IN("calloc", our_calloc),
        STAND_IN("realloc", our_realloc),
        STAND_IN("reallocarray", our_reallocarray),
        STAND_IN("memalign", our_memalign),
        STAND_IN("aligned_alloc", our_memalign),
        STAND_IN("posix_memalign", stand_in_posix_memalign),
        STAND_IN("valloc", our_valloc),
        STAND_IN("pvalloc", our_pvalloc),
        STAND_IN("free", stand_in_free),
        STAND_IN("free_sized", stand_in_free),
        STAND_IN("free_aligned_sized", stand_in_free),
        STAND_IN("malloc_usable_size", our_malloc_usable_size),
        STAND_IN("strdup", our_strdup),
        STAND_IN("__strdup", our_strdup),
        STAND_IN("strndup", our_strndup),
        STAND_IN("__strndup", our_strndup),
        STAND_IN("asprintf", our_asprintf),
        STAND_IN("vasprintf", our_vasprintf),
        STAND_IN("__asprintf_chk", our_asprintf_chk),
        STAND_IN("__vasprintf_chk", our_vasprintf_chk),
        STAND_IN("getline", our_getline),
        STAND_IN("getdelim", our_getdelim),
        STAND_IN("__getdelim", our_getdelim),
        STAND_IN("mmap", our_mmap),
        STAND_IN("mmap64", our_mmap),
        STAND_IN("munmap", our_munmap),
        STAND_IN("mprotect", our_mprotect),
        STAND_IN("mremap", our_mremap),
        STAND_IN("memset", our_memset),
        STAND_IN("memcpy", our_memmove),
        STAND_IN("memmove", our_memmove),
        STAND_IN("pthread_key_create", rewind_key_create),
        STAND_IN("__cxa_atexit", register_nothing),
        STAND_IN("__cxa_thread_atexit", register_nothing),
        STAND_IN("__cxa_thread_atexit_impl", register_nothing),
        STAND_IN("__register_atfork", register_nothing),
        {0},
    };

    return stand_in_among(table, name);
}
