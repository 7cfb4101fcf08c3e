#include "fuzz/subject/supplies.h"

#include "fuzz/subject/backing.h"
#include "fuzz/subject/log.h"

#include <unistd.h>

static ngx_uint_t pagesize;
static ngx_uint_t pagesize_shift;
static ngx_uint_t cacheline_size;

/* The format is nginx's own dialect, so it is passed on as it stands. */
static void log_error_core(ngx_uint_t level, nginx_log_t *log, int error, const char *format, ...)
{
    (void)error;
    if (log != NULL && log->writer != NULL) {
        log->writer(log, level, format, strlen(format));
    }
}

static void *logged(void *p, nginx_log_t *log)
{
    if (p == NULL) {
        log_error_core(NGX_LOG_EMERG, log, 0, "allocation failed");
    }
    return p;
}

static void *heap_alloc(size_t size, nginx_log_t *log)
{
    return logged(backing_malloc(size), log);
}

static void *heap_calloc(size_t size, nginx_log_t *log)
{
    return logged(backing_calloc(1, size), log);
}

static void *heap_memalign(size_t alignment, size_t size, nginx_log_t *log)
{
    void *p = NULL;

    return logged(backing_posix_memalign(&p, alignment, size) == 0 ? p : NULL, log);
}

static void *page_alloc(size_t size)
{
    return backing_memalign((size_t)sysconf(_SC_PAGESIZE), size);
}

typedef struct {
    const char *name;
    uintptr_t address;
} supply_t;

static uintptr_t look_up(const supply_t *supplies, const char *name)
{
    while (supplies->name != NULL && strcmp(supplies->name, name) != 0) {
        supplies++;
    }
    return supplies->address;
}

uintptr_t supplied_for_libc(const char *name)
{
    const supply_t supplies[] = {
        {"malloc", (uintptr_t)backing_malloc},
        {"calloc", (uintptr_t)backing_calloc},
        {"realloc", (uintptr_t)backing_realloc},
        {"memalign", (uintptr_t)backing_memalign},
        {"aligned_alloc", (uintptr_t)backing_memalign},
        {"posix_memalign", (uintptr_t)backing_posix_memalign},
        {"valloc", (uintptr_t)page_alloc},
        {"free", (uintptr_t)backing_free},
        {"memset", (uintptr_t)backing_memset},
        {"memcpy", (uintptr_t)backing_memmove},
        {"memmove", (uintptr_t)backing_memmove},
        {"close", (uintptr_t)backing_close},
        {NULL, 0},
    };

    return look_up(supplies, name);
}

uintptr_t supplied_for_nginx(const char *name)
{
    const supply_t supplies[] = {
        {"ngx_pagesize", (uintptr_t)&pagesize},
        {"ngx_pagesize_shift", (uintptr_t)&pagesize_shift},
        {"ngx_cacheline_size", (uintptr_t)&cacheline_size},
        {"ngx_log_error_core", (uintptr_t)log_error_core},
        {"ngx_alloc", (uintptr_t)heap_alloc},
        {"ngx_calloc", (uintptr_t)heap_calloc},
        {"ngx_memalign", (uintptr_t)heap_memalign},
        {"ngx_free", (uintptr_t)backing_free},
        {NULL, 0},
    };

    return look_up(supplies, name);
}

void supply_machine_facts(void *(*find)(void *data, const char *name), void *data)
{
    ngx_uint_t page = (ngx_uint_t)sysconf(_SC_PAGESIZE);
    const supply_t facts[] = {
        {"ngx_pagesize", page},
        {"ngx_pagesize_shift", (uintptr_t)__builtin_ctzl(page)},
        {"ngx_cacheline_size", 64},
        /* Or nginx would copy each line of its log to our stderr. */
        {"ngx_use_stderr", 0},
    };

    for (size_t i = 0; i < sizeof(facts) / sizeof(*facts); i++) {
        ngx_uint_t *theirs = find(data, facts[i].name);
        ngx_uint_t *ours = (ngx_uint_t *)supplied_for_nginx(facts[i].name);

        if (theirs != NULL || ours != NULL) {
            *(theirs != NULL ? theirs : ours) = facts[i].address;
        }
    }
}
