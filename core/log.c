/* Lines for a caller's log. Inside nginx, another file stands in for this one. */
#include "internal.h"

#include <stdarg.h>
#include <stdio.h>

void ngxpool_log(ngx_log_t *log, ngx_uint_t level, int error, const char *format, ...)
{
    char line[1024];
    va_list arguments;

    if (log == NULL || log->handler == NULL || level > log->log_level) {
        return;
    }
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);

    if (error != 0) {
        size_t used = strlen(line);

        (void)snprintf(line + used, sizeof(line) - used, " (%d: %s)", error, strerror(error));
    }
    log->handler(log->data, level, line);
}
