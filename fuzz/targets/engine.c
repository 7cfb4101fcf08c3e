#include "fuzz/targets/engine.h"

#include "fuzz/targets/counters.h"
#include "fuzz/targets/watchdog.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static helper_t helper;

/* The process that runs scripts for an isolating engine. It returns its coverage in `counters`. */
static struct {
    pid_t pid; /* 0 if there is none. */
    int socket;
    uint8_t *counters;
} child;

static _Noreturn void give_up(const char *call)
{
    perror(call);
    _exit(2);
}

const menu_t *engine_open(void)
{
    helper_open(&helper);

    size_t size = counters_open(&helper);

    if (helper.channel != NULL) {
        helper.channel->current.tainted = false;
        child.counters =
            mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        if (child.counters == MAP_FAILED) {
            give_up("mmap");
        }
    }
    return &helper.menu;
}

static void run_alone(const script_t *script)
{
    finding_t finding;

    if (oracle_run(&helper.oracle, script, &finding)) {
        return;
    }

    size_t index = finding.position.index;

    script_print(script, stderr);
    fprintf(stderr, "\npoolproof: finding %s\n", finding.signature);
    if (index < script->count) {
        fprintf(stderr, "  line:     %u\n", script->ops[index].line);
    }
    fprintf(stderr, "  check:    %s\n  expected: %s\n  actual:   %s\n", finding.check,
            finding.expected, finding.actual);
    abort();
}

static bool run_here(const uint8_t *data, size_t size)
{
    script_t script;
    uint64_t cost;
    bool agreed = true;

    script_decode(data, size, &script);
    cost = script_cost(&script);
    if (cost <= SCRIPT_ENGINE_BUDGET && helper.channel == NULL) {
        run_alone(&script);
    } else if (cost <= SCRIPT_ENGINE_BUDGET) {
        agreed = helper_run(&helper, &script, false);
    }
    /* A costly input would slow every later start, so it must not look worth keeping. */
    if (cost > SCRIPT_USUAL_BUDGET) {
        counters_wipe();
    }
    counters_saturate();
    script_free(&script);
    return agreed;
}

static _Noreturn void serve(int socket)
{
    const handover_t *current = &helper.channel->current;
    char answer;

    /* The replay of a crash gives a better report than the thousands that would be printed here. */
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
    watchdog_start(helper.channel);
    while (channel_receive(socket, &answer, 1)) {
        counters_wipe();
        answer = run_here(current->data, current->size) ? ANSWER_AGREED : ANSWER_FINDING;
        counters_save(child.counters);
        channel_send(socket, &answer, 1);
    }
    _exit(0);
}

static void start_child(void)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        give_up("socketpair");
    }
    child.pid = fork();
    if (child.pid < 0) {
        give_up("fork");
    }
    if (child.pid == 0) {
        int socket = fcntl(ends[1], F_DUPFD_CLOEXEC, CHANNEL_SOCKET_FD);

        close(ends[0]);
        close(ends[1]);
        serve(socket);
    }
    close(ends[1]);
    child.socket = ends[0];
    helper.channel->current.tainted = false;
}

/* Returns the child's status. */
static int end_child(void)
{
    int status = 0;

    close(child.socket);
    while (waitpid(child.pid, &status, 0) < 0 && errno == EINTR) {
    }
    child.pid = 0;
    return status;
}

/* Returns the child's answer, or 0 if it died. */
static char run_in_child(void)
{
    char answer = 0;

    if (child.pid == 0) {
        start_child();
    }
    if (!channel_send(child.socket, &answer, 1) || !channel_receive(child.socket, &answer, 1)) {
        return 0;
    }
    counters_restore(child.counters);
    return answer;
}

static void run_in_campaign(channel_t *channel, const uint8_t *data, size_t size)
{
    handover_t *current = &channel->current;
    char answer;

    if (channel->executions >= channel->run_limit) {
        _exit(0);
    }
    current->size = (uint32_t)(size < sizeof(current->data) ? size : sizeof(current->data));
    memcpy(current->data, data, current->size);
    current->execution = ++channel->executions;
    current->hasty = channel->hasty;

    channel->running = true;
    if (channel->isolation == ISOLATE_NOTHING) {
        answer = run_here(data, current->size) ? ANSWER_AGREED : ANSWER_FINDING;
    } else {
        answer = run_in_child();
    }
    channel->running = false;
    if (answer == ANSWER_AGREED) {
        return;
    }

    if (answer == ANSWER_FINDING ? channel_count_finding(channel)
                                 : channel_count_death(channel, end_child())) {
        channel_send(CHANNEL_SOCKET_FD, current, sizeof(*current));
    }
    if (channel->isolation == ISOLATE_FINDINGS && child.pid != 0) {
        end_child();
    }
    current->tainted = true;

    /* In the corpus, a failing input would breed more of its kind and crowd out deeper faults. */
    counters_wipe();
}

void engine_run(const uint8_t *data, size_t size)
{
    if (helper.channel != NULL) {
        run_in_campaign(helper.channel, data, size);
    } else {
        run_here(data, size);
    }
}
