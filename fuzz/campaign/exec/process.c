#include "fuzz/campaign/exec/process.h"

#include "fuzz/base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* Reports come without names, which symbols.c adds far more cheaply. */
#define ASAN_OPTIONS                                                                          \
    "symbolize=0:color=never:print_legend=0:handle_abort=1:handle_sigill=1:handle_sigtrap=1:" \
    "leak_check_at_exit=0:detect_odr_violation=0:detect_stack_use_after_return=0:"
#define UBSAN_OPTIONS \
    "symbolize=0:color=never:print_stacktrace=1:report_error_type=1:halt_on_error=1"

/* In seconds. To start takes far more processor time than a heartbeat, and may have to wait for it.
 */
#define MAX_SILENCE 10.0
#define MAX_STARTING 120.0

enum {
    /* An ASan that cannot start may say so without end. */
    MAX_FIRST_WORDS = 256 * 1024
};

bool process_open(process_t *process, failure_t *failure)
{
    int fd = memfd_create("poolproof-channel", MFD_CLOEXEC);
    channel_t *channel = MAP_FAILED;

    if (fd >= 0 && ftruncate(fd, sizeof(*channel)) == 0) {
        channel = mmap(NULL, sizeof(*channel), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    }
    if (channel == MAP_FAILED) {
        describe_failure(failure, "cannot share memory with a helper: %s", strerror(errno));
        close(fd);
        return false;
    }
    channel->slowdown = 1;
    channel->run_limit = UINT64_MAX;
    *process = (process_t){.channel = channel, .memory_fd = fd, .socket = -1};
    return true;
}

static bool would_change_verdicts(const char *variable)
{
    static const char *const prefixes[] = {"ASAN_",          "LSAN_",      "UBSAN_",
                                           "VALGRIND_OPTS=", "NGXPOOL_",   "POOLPROOF_",
                                           "LD_PRELOAD=",    "DEBUGINFOD_"};

    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        if (starts_with(variable, prefixes[i])) {
            return true;
        }
    }
    return false;
}

static void set_if_given(const char *name, const char *value)
{
    if (value != NULL) {
        setenv(name, value, 1);
    }
}

static void set_environment(const setup_t *setup, const launch_t *launch)
{
    char **kept = environ;
    char options[512];

    for (char **variable = environ; *variable != NULL; variable++) {
        if (!would_change_verdicts(*variable)) {
            *kept++ = *variable;
        }
    }
    *kept = NULL;
    snprintf(options, sizeof(options), ASAN_OPTIONS "%s", launch->asan_options);
    setenv("ASAN_OPTIONS", options, 1);
    setenv("UBSAN_OPTIONS", UBSAN_OPTIONS, 1);
    setenv("TMPDIR", ".", 1);
    setenv(CHANNEL_VARIABLE, "1", 1);
    setenv(PROFILE_VARIABLE, profile_name(setup->profile), 1);
    set_if_given(SUBJECT_VARIABLE, setup->subject);
    set_if_given(BASELINE_VARIABLE, setup->baseline);
    set_if_given(IGNORE_VARIABLE, setup->ignore);
    set_if_given(SKIP_VARIABLE, setup->skip);
    set_if_given(NO_FAILURES_VARIABLE, setup->no_failures ? "1" : NULL);
}

static bool place_descriptors(int memory, int socket, const launch_t *launch)
{
    int moves[][2] = {{memory, CHANNEL_MEMORY_FD},
                      {socket, CHANNEL_SOCKET_FD},
                      {launch->transcript_fd, CHANNEL_TRANSCRIPT_FD}};
    bool placed = dup2(launch->output_fd, STDOUT_FILENO) >= 0 &&
                  dup2(launch->output_fd, STDERR_FILENO) >= 0 &&
                  dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO) >= 0;

    /* One may sit on the number that another is to get. */
    for (size_t i = 0; i < COUNT_OF(moves); i++) {
        if (moves[i][0] >= CHANNEL_TRANSCRIPT_FD && moves[i][0] <= CHANNEL_SOCKET_FD) {
            moves[i][0] = fcntl(moves[i][0], F_DUPFD_CLOEXEC, CHANNEL_SOCKET_FD + 1);
            placed = placed && moves[i][0] >= 0;
        }
    }
    for (size_t i = 0; i < COUNT_OF(moves); i++) {
        placed = placed && (moves[i][0] < 0 || dup2(moves[i][0], moves[i][1]) >= 0);
    }
    return placed;
}

static _Noreturn void become_helper(const process_t *process, const setup_t *setup,
                                    const launch_t *launch, int socket)
{
    channel_t *channel = process->channel;
    sigset_t none;

    /* Out of reach of Ctrl-C, which would otherwise look like a crash of the subject. */
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});

    /* See process_came_up. Containers often forbid this, and then a start is tried again. */
    personality((unsigned long)personality(0xffffffff) | ADDR_NO_RANDOMIZE);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    set_environment(setup, launch);
    if (chdir(launch->folder) == 0 && place_descriptors(process->memory_fd, socket, launch)) {
        execvp(launch->program, (char *const *)launch->arguments);
    }
    snprintf(channel->refusal, sizeof(channel->refusal), "cannot run %s: %s", launch->program,
             strerror(errno));
    _exit(2);
}

bool process_start(process_t *process, const setup_t *setup, const launch_t *launch,
                   failure_t *failure)
{
    struct rlimit files;
    int ends[2];

    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur <= CHANNEL_SOCKET_FD + 2) {
        return FAIL(failure, "the limit on open files (ulimit -n) is %d, and a helper needs %d",
                    (int)files.rlim_cur, CHANNEL_SOCKET_FD + 3);
    }
    if (socketpair(AF_UNIX, launch->socket_type | SOCK_CLOEXEC, 0, ends) != 0) {
        return FAIL(failure, "cannot connect to a helper: %s", strerror(errno));
    }
    close(process->socket);
    process->socket = ends[0];
    process->channel->halt = HALT_NONE;
    process->channel->running = false;
    process->channel->heartbeat = process->heartbeat = 0;
    process->silence = 0;

    pid_t pid = fork();

    if (pid == 0) {
        become_helper(process, setup, launch, ends[1]);
    }

    int cause = errno;

    close(ends[1]);
    if (pid < 0) {
        return FAIL(failure, "cannot start a helper: %s%s", strerror(cause),
                    cause == EAGAIN ? " (see the limit on processes, ulimit -u)" : "");
    }
    setpgid(pid, pid);
    process->pid = pid;
    return true;
}

bool process_has_ended(const process_t *process)
{
    siginfo_t info = {0};

    /* This leaves the helper a zombie, so that its group's number cannot pass to a stranger. */
    return process->pid != 0 &&
           (waitid(P_PID, (id_t)process->pid, &info, WEXITED | WNOWAIT | WNOHANG) != 0 ||
            info.si_pid != 0);
}

void process_check_pulse(process_t *process, uint64_t printed)
{
    uint64_t heartbeat = process->channel->heartbeat;
    double now = clock_seconds();

    /* A long gap means that we did not run, and then the helper may not have either. */
    double gap = now - process->looked_at < 0.5 ? now - process->looked_at : 0;

    process->silence = heartbeat == process->heartbeat ? process->silence + gap : 0;
    process->heartbeat = heartbeat;
    process->looked_at = now;

    double limit = heartbeat != 0 ? MAX_SILENCE * process->channel->slowdown : MAX_STARTING;

    if (process->silence > limit) {
        process->channel->halt = HALT_HANG;
    }
    if (process->pid != 0 &&
        (process->silence > limit || (heartbeat == 0 && printed > MAX_FIRST_WORDS))) {
        kill(process->pid, SIGKILL);
    }
}

bool process_came_up(const process_t *process)
{
    return process->channel->heartbeat != 0 || process->channel->refusal[0] != '\0';
}

int process_stop(process_t *process)
{
    int status = 0;

    if (process->pid != 0) {
        kill(-process->pid, SIGKILL);
        kill(process->pid, SIGKILL); /* The subject may have left the group. */
        while (waitpid(process->pid, &status, 0) < 0 && errno == EINTR) {
        }
        process->pid = 0;
    }
    return status;
}

void process_close(process_t *process)
{
    if (process->channel != NULL) {
        process_stop(process);
        close(process->socket);
        close(process->memory_fd);
        munmap(process->channel, sizeof(*process->channel));
    }
    *process = (process_t){0};
}
