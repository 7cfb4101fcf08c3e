#include "fuzz/subject/log.h"

static void take_line(subject_log_t *log, ngx_uint_t level, const char *line, size_t size)
{
    size = size < sizeof(log->last) ? size : sizeof(log->last) - 1;
    memcpy(log->last, line, size);
    log->last[size] = '\0';
    log->level = level;
    log->lines++;
}

static void from_ngxpool(void *data, ngx_uint_t level, const char *message)
{
    take_line(data, level, message, strlen(message));
}

static void from_nginx(nginx_log_t *log, ngx_uint_t level, const char *line, size_t size)
{
    take_line(log->data, level, line, size);
}

void subject_log_start(subject_log_t *log, log_style_t style)
{
    memset(log, 0, sizeof(*log));
    log->listens = style != LOG_STYLE_UNKNOWN;
    if (style == LOG_STYLE_NGXPOOL) {
        log->as.ours = (ngx_log_t){NGX_LOG_EMERG, from_ngxpool, log};
    } else if (style == LOG_STYLE_NGINX) {
        log->as.nginx.log_level = NGX_LOG_EMERG;
        log->as.nginx.data = log;
        log->as.nginx.writer = from_nginx;
    }
}
