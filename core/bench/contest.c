#include "contest.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static const struct {
    const char *name;
    const char *worker;
} contestants[CONTESTANTS] = {
    [EMPTY_LOOP] = {"empty loop", "empty"},
    [NGXPOOL] = {"ngxpool", "ours"},
    [NGINX] = {"nginx", "nginx"},
    [APR] = {"APR", "apr"},
    [TALLOC] = {"talloc", "talloc"},
    [OBSTACK] = {"obstack", "obstack"},
    [GLIBC_MALLOC] = {"glibc malloc", "malloc"},
    [MIMALLOC] = {"mimalloc", "mimalloc"},
};

const char *contestant_name(contestant_t who)
{
    return contestants[who].name;
}

static char *worker_path(const char *workers, contestant_t who)
{
    static char path[PATH_MAX];

    (void)snprintf(path, sizeof(path), "%s/%s", workers, contestants[who].worker);
    return path;
}

bool contestant_present(const char *workers, contestant_t who)
{
    return access(worker_path(workers, who), X_OK) == 0;
}

event_t event_new(const char *name, job_t job, step_t *steps)
{
    event_t event = {.job = job, .steps = steps};

    (void)snprintf(event.name, sizeof(event.name), "%s", name);
    for (int who = 0; who < CONTESTANTS; who++) {
        event.best[who] = NAN;
    }
    return event;
}

/* A nameless file that holds the event's job, or NULL. */
static FILE *job_file(const event_t *event)
{
    size_t steps = event->steps != NULL ? event->job.count : 0;
    FILE *file = tmpfile();

    if (file != NULL &&
        (fwrite(&event->job, sizeof(job_t), 1, file) != 1 ||
         (steps != 0 && fwrite(event->steps, sizeof(step_t), steps, file) != steps) ||
         fflush(file) != 0)) {
        (void)fclose(file);
        return NULL;
    }
    return file;
}

/* The worker's answer to the job in descriptor `job`, or NAN. */
static double ask(char *worker, int job)
{
    char *arguments[] = {worker, NULL};
    posix_spawn_file_actions_t actions;
    double figure = NAN;
    int answer[2];
    pid_t child;
    int error;

    if (pipe(answer) != 0) {
        return NAN;
    }
    (void)posix_spawn_file_actions_init(&actions);
    (void)posix_spawn_file_actions_adddup2(&actions, job, STDIN_FILENO);
    (void)posix_spawn_file_actions_adddup2(&actions, answer[1], STDOUT_FILENO);
    error = posix_spawn(&child, worker, &actions, NULL, arguments, environ);
    (void)posix_spawn_file_actions_destroy(&actions);
    (void)close(answer[1]);
    if (error == 0) {
        if (read(answer[0], &figure, sizeof(figure)) != (ssize_t)sizeof(figure)) {
            figure = NAN;
        }
        (void)waitpid(child, NULL, 0);
    }
    (void)close(answer[0]);
    return figure;
}

const char *event_run(event_t *event, const char *workers, contestant_t first, contestant_t last)
{
    static char cause[160];
    FILE *job = job_file(event);

    if (job == NULL) {
        (void)snprintf(cause, sizeof(cause), "cannot write a temporary file: %s", strerror(errno));
        return cause;
    }
    cause[0] = '\0';
    for (contestant_t who = first; who <= last; who++) {
        if (contestant_present(workers, who)) {
            double figure = ask(worker_path(workers, who), fileno(job));

            if (isnan(figure)) {
                (void)snprintf(cause, sizeof(cause), "%s failed on %s", contestant_name(who),
                               event->name);
            }
            event->best[who] = fmin(event->best[who], figure);
        }
    }
    (void)fclose(job);
    return cause[0] != '\0' ? cause : NULL;
}
