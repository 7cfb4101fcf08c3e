/*
 * The environment is read once, on first use. A value that makes no sense is reported on stderr
 * and ignored: there is no log yet, and a typo must not quietly switch a check off.
 */
#include "settings.h"
#include "sanitizer.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

settings_t ngxpool_settings;

static pthread_once_t environment_once = PTHREAD_ONCE_INIT;
static int default_layout;

static const char *variable(const char *name)
{
    const char *value = getenv(name);

    return value != NULL && *value != '\0' ? value : NULL;
}

static void ignore(const char *name, const char *expected)
{
    (void)fprintf(stderr, "ngxpool: ignoring %s: expected %s\n", name, expected);
}

/* Whether the variable says `yes` rather than `no`. */
static bool choice(const char *name, const char *yes, const char *no, bool otherwise)
{
    const char *value = variable(name);
    char expected[32];

    if (value == NULL) {
        return otherwise;
    }
    if (strcasecmp(value, yes) == 0 || strcasecmp(value, no) == 0) {
        return strcasecmp(value, yes) == 0;
    }
    (void)snprintf(expected, sizeof(expected), "%s or %s", yes, no);
    ignore(name, expected);
    return otherwise;
}

static size_t byte_count(const char *name, size_t otherwise)
{
    const char *value = variable(name);

    if (value == NULL) {
        return otherwise;
    }
    if (value[strspn(value, "0123456789")] != '\0') {
        ignore(name, "a number of bytes");
        return otherwise;
    }
    return strtoul(value, NULL, 10);
}

static void read_environment(void)
{
    int saved_errno = errno;

    default_layout = choice("NGXPOOL_LAYOUT", "redzones", "packed", sanitizer_present())
                         ? NGXPOOL_LAYOUT_RED_ZONES
                         : NGXPOOL_LAYOUT_PACKED;
    ngxpool_settings.poison_outgrown = choice("NGXPOOL_POISON_OUTGROWN", "1", "0", false);
    ngxpool_settings.cache_limit = byte_count("NGXPOOL_CACHE_LIMIT", NGXPOOL_DEFAULT_CACHE_LIMIT);
    errno = saved_errno;
}

void ngxpool_settings_load(void)
{
    (void)pthread_once(&environment_once, read_environment);
}

bool ngxpool_wants_red_zones(void)
{
    int undecided = NGXPOOL_LAYOUT_AUTO;

    ngxpool_settings_load();
    atomic_compare_exchange_strong(&ngxpool_settings.layout, &undecided, default_layout);
    return !surely_packed();
}

void ngxpool_set_layout(ngxpool_layout_t layout)
{
    ngxpool_settings_load();
    ngxpool_settings.layout = layout == NGXPOOL_LAYOUT_AUTO ? default_layout : (int)layout;
}

size_t ngxpool_page_size(void)
{
    return ngx_pagesize != 0 ? ngx_pagesize : (size_t)sysconf(_SC_PAGESIZE);
}
