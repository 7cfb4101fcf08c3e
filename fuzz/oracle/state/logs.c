#include "fuzz/oracle/state/logs.h"

#include "fuzz/oracle/state/narrator.h"
#include "fuzz/oracle/state/verdict.h"
#include "fuzz/subject/log.h"

struct logs {
    subject_log_t each[NO_LOG];
};

void logs_begin(run_t *run)
{
    log_style_t style = run->strict ? run->subject->log_style : LOG_STYLE_UNKNOWN;

    run->logs = run_alloc(run, sizeof(*run->logs));
    for (log_id_t id = FIRST_LOG; id < NO_LOG; id++) {
        subject_log_start(&run->logs->each[id], style);
        NOTE(run, "lines\tlisten_%s(%s);", style == LOG_STYLE_NGINX ? "as_nginx" : "as_ngxpool",
             log_name(id));
    }
}

ngx_log_t *log_of(const run_t *run, log_id_t id)
{
    return id != NO_LOG ? &run->logs->each[id].as.ours : NULL;
}

const char *log_name(log_id_t id)
{
    static const char *const names[] = {"first_log", "second_log", "NULL"};

    return names[id];
}

line_counts_t count_lines(run_t *run)
{
    NOTE(run, "lines\tlines = 0;");
    return (line_counts_t){{run->logs->each[FIRST_LOG].lines, run->logs->each[SECOND_LOG].lines}};
}

void check_lines(run_t *run, line_counts_t before, log_id_t right, unsigned lines)
{
    for (log_id_t id = FIRST_LOG; id < NO_LOG; id++) {
        const subject_log_t *log = &run->logs->each[id];
        unsigned expected = id == right && log->listens ? lines : 0;
        unsigned actual = log->lines - before.lines[id];

        PROVE(run, lines != 0 && right != NO_LOG ? "lines == 1 && logged_well(%s)" : "lines == 0",
              log_name(right));
        if (actual != expected) {
            complain_as(run, CHECK_LOG, ALLOCATION, "%u line(s) in %s log\n%u", expected,
                        id == right ? "the pool's" : "another", actual);
        } else if (expected != 0 && log->level != NGX_LOG_EMERG) {
            complain_as(run, CHECK_LOG, ALLOCATION, "a line at emergency level\nlevel %u",
                        (unsigned)log->level);
        } else if (expected != 0 && run->subject->log_style == LOG_STYLE_NGXPOOL &&
                   strpbrk(log->last, "0123456789") == NULL) {
            complain_as(run, CHECK_LOG, ALLOCATION, "a line with the size\n%s", log->last);
        }
    }
}
