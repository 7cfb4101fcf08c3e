/* Stands in for core/log.c: the library's lines go to nginx's error log. */
#include "../internal.h"

/* Elsewhere nginx's headers are missing, and core/log.c has this job. */
#ifdef NGXPOOL_IN_NGINX

void ngxpool_log(ngx_log_t *log, ngx_uint_t level, int error, const char *format, ...)
{
    char line[NGX_MAX_ERROR_STR];
    va_list arguments;

    if (log == NULL) {
        return;
    }
    /* The format is printf's, which nginx's own formatter would misread. */
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    ngx_log_error(level, log, error, "%s", line);
}

#endif
