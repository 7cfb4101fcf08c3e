#include "fuzz/campaign/base.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void need_memory(bool obtained)
{
    if (!obtained) {
        fputs("poolproof: out of memory\n", stderr);
        abort();
    }
}

void describe_failure(failure_t *failure, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(failure->cause, sizeof(failure->cause), format, arguments);
    va_end(arguments);
}

void *allocate(size_t size)
{
    void *memory = calloc(1, size > 0 ? size : 1);

    need_memory(memory != NULL);
    return memory;
}

void *grow_by_one(void *items, size_t count, size_t size)
{
    /* The capacity is the next power of two, so it need not be stored. */
    if ((count & (count - 1)) == 0) {
        items = reallocarray(items, count > 0 ? 2 * count : 1, size);
        need_memory(items != NULL);
    }
    memset((char *)items + count * size, 0, size);
    return items;
}

void set_text(char *array, size_t size, const char *text)
{
    size_t length = strnlen(text, size - 1);

    memmove(array, text, length);
    array[length] = '\0';
}

char *format_text(const char *format, ...)
{
    va_list arguments;
    char *text = NULL;

    va_start(arguments, format);
    need_memory(vasprintf(&text, format, arguments) >= 0);
    va_end(arguments);
    return text;
}

bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* FNV-1a. Stored files are named by it. */
digest_t digest_of(const void *data, size_t size)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    digest_t digest;

    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ ((const uint8_t *)data)[i]) * UINT64_C(0x100000001b3);
    }
    snprintf(digest.text, sizeof(digest.text), "%016" PRIx64, hash);
    return digest;
}

FILE *builder_open(builder_t *builder)
{
    builder->out = open_memstream(&builder->text, &builder->size);
    need_memory(builder->out != NULL);
    return builder->out;
}

char *builder_close(builder_t *builder)
{
    need_memory(fclose(builder->out) == 0);
    return builder->text;
}

double clock_seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
