#include "fuzz/campaign/triage/runner.h"

#include "fuzz/campaign/triage/crash.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    VALGRIND_SLOWDOWN = 30,
    OUTPUT_KEPT = 64 * 1024,
    /* What a script this costly leaves resident would count against the next one's limit. */
    RETIRING_COST = 128 << 20
};

/* The end of what the helper printed. The caller frees it. */
static char *read_output(const runner_t *runner)
{
    char *text = zeroed(OUTPUT_KEPT, 1);
    off_t end = lseek(runner->output_fd, 0, SEEK_END);
    ssize_t size =
        pread(runner->output_fd, text, OUTPUT_KEPT, end > OUTPUT_KEPT ? end - OUTPUT_KEPT : 0);

    for (ssize_t i = 0; i < size; i++) {
        if (iscntrl((unsigned char)text[i]) && text[i] != '\n') {
            text[i] = ' ';
        }
    }
    return text;
}

static void explain_death(runner_t *runner, verdict_t *verdict)
{
    process_wait(&runner->process);

    int status = process_stop(&runner->process);
    char *output = read_output(runner);

    crash_explain(&runner->setup, runner->process.channel, status, output, verdict);
    free(output);
}

static bool explain_refusal(runner_t *runner, failure_t *failure)
{
    const setup_t *setup = &runner->setup;
    const char *refusal = runner->process.channel->refusal;
    verdict_t verdict = {0};

    explain_death(runner, &verdict);
    if (refusal[0] != '\0') {
        return FAIL(failure, "%s", refusal);
    }
    return FAIL(failure, "cannot load %s: %s\n%s",
                setup->subject != NULL ? setup->subject : "the built-in subject",
                verdict.finding.actual, verdict.details);
}

static bool start(runner_t *runner, failure_t *failure)
{
    bool valgrind = runner->setup.valgrind;
    path_t program = path_join(runner->setup.helpers, valgrind ? "runner" : "runner_asan");
    const char *const alone[] = {program.text, NULL};
    const char *const watched[] = {"valgrind",
                                   "--command-line-only=yes",
                                   "--quiet",
                                   "--error-exitcode=1",
                                   "--exit-on-first-error=yes",
                                   "--leak-check=no",
                                   "--vgdb=no",
                                   "--fullpath-after=",
                                   program.text,
                                   NULL};
    launch_t launch = {
        .program = valgrind ? "valgrind" : program.text,
        .arguments = valgrind ? watched : alone,
        .folder = runner->scratch.text,
        .asan_options = "quarantine_size_mb=32",
        .socket_type = SOCK_STREAM,
        .output_fd = runner->output_fd,
    };
    char answer = 0;

    runner->used = false;
    if (!process_start(&runner->process, &runner->setup, &launch, failure)) {
        return false;
    }
    return channel_receive(runner->process.socket, &answer, 1) || explain_refusal(runner, failure);
}

bool runner_open(runner_t *runner, const setup_t *setup, const char *parent, failure_t *failure)
{
    path_t scratch = path_join(parent, "poolproof-XXXXXX");

    *runner = (runner_t){.setup = *setup, .output_fd = memfd_create("output", MFD_CLOEXEC)};
    if (runner->output_fd < 0 || fcntl(runner->output_fd, F_SETFL, O_APPEND) != 0) {
        return FAIL(failure, "cannot capture a helper's output: %s", strerror(errno));
    }
    if (mkdtemp(scratch.text) == NULL) {
        return FAIL(failure, "cannot make a folder in %s: %s", parent, strerror(errno));
    }
    runner->scratch = scratch;
    if (!process_open(&runner->process, failure)) {
        return false;
    }
    runner->process.channel->slowdown = setup->valgrind ? VALGRIND_SLOWDOWN : 1;
    return start(runner, failure);
}

/* Returns the helper's answer, or 0 if it died. */
static char exchange(const runner_t *runner, const script_t *script)
{
    int socket = runner->process.socket;
    bytes_t bytes = script_encode(script);
    request_t request = {.size = bytes.size, .sweep = runner->setup.sweep};
    bool sent = channel_send(socket, &request, sizeof(request)) &&
                channel_send(socket, bytes.data, bytes.size);
    char answer = 0;

    free(bytes.data);
    if (sent) {
        channel_receive(socket, &answer, 1);
    }
    return answer;
}

bool runner_run(runner_t *runner, const script_t *script, unsigned flags, verdict_t *verdict,
                failure_t *failure)
{
    channel_t *channel = runner->process.channel;

    *verdict = (verdict_t){0};
    if (((flags & RUN_FRESH) != 0 && runner->used) || process_has_ended(&runner->process)) {
        runner_retire(runner);
    }
    if (ftruncate(runner->output_fd, 0) != 0) {
        return FAIL(failure, "cannot clear a helper's output: %s", strerror(errno));
    }
    channel->hasty = false;
    if (runner->process.pid == 0 && !start(runner, failure)) {
        return false;
    }
    channel->hasty = (flags & RUN_HASTY) != 0;
    runner->used = true;

    char answer = exchange(runner, script);

    if (answer == ANSWER_FINDING) {
        verdict->finding = channel->finding;
    } else if (answer != ANSWER_AGREED) {
        explain_death(runner, verdict);
    }
    verdict->failed = answer != ANSWER_AGREED;
    if (verdict->failed) {
        verdict_locate(verdict, script);
    }
    if (script_cost(script) > RETIRING_COST) {
        runner_retire(runner);
    }
    return true;
}

void runner_retire(runner_t *runner)
{
    process_stop(&runner->process);
    runner->used = false;
}

void runner_close(runner_t *runner)
{
    process_close(&runner->process);
    close(runner->output_fd);
    if (runner->scratch.text[0] != '\0') {
        remove_tree(runner->scratch.text);
    }
}
