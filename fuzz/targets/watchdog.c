/*
 * A hang is one operation that takes too much processor time, so a busy machine does not cause one.
 * A subject that blocks instead is caught by counting ticks, which a stopped process does not get.
 */
#include "fuzz/targets/watchdog.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

enum {
    TICK_MS = 25,
    BASE_LIMIT_MS = 1000,
    COST_PER_MS = 4096,
    HASTE = 10,
    BLOCKED_FACTOR = 5,
    MEMORY_PER_COST = 8
};

static channel_t *watched;
static _Atomic uint64_t limit_ms; /* 0 while no script runs. */
static _Atomic uint64_t limit_bytes;
static atomic_bool rearmed;

static uint64_t processor_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static uint64_t resident_bytes(void)
{
    char text[64] = "";
    int fd = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);

    if (fd < 0) {
        return 0;
    }

    const char *second = read(fd, text, sizeof(text) - 1) > 0 ? strchr(text, ' ') : NULL;

    close(fd);
    return second != NULL ? strtoull(second, NULL, 10) * (uint64_t)getpagesize() : 0;
}

static bool has_moved(void)
{
    static position_t last;
    position_t now = watched->position;
    bool moved = now.index != last.index || now.mode != last.mode ||
                 now.sweep_at != last.sweep_at || now.sweep_rest != last.sweep_rest;

    last = now;
    return atomic_exchange(&rearmed, false) || moved;
}

static halt_t check_limits(void)
{
    static uint64_t since_ms;
    static uint64_t ticks;

    if (has_moved()) {
        since_ms = processor_ms();
        ticks = 0;
    }
    if (processor_ms() - since_ms > limit_ms || ticks++ * TICK_MS > limit_ms * BLOCKED_FACTOR) {
        return HALT_HANG;
    }
    return resident_bytes() > limit_bytes ? HALT_MEMORY : HALT_NONE;
}

static void tick(int signal)
{
    int saved_errno = errno;
    struct pollfd lifeline = {.fd = CHANNEL_SOCKET_FD};

    (void)signal;
    if (poll(&lifeline, 1, 0) > 0) {
        _exit(EXIT_FAILURE);
    }
    if (limit_ms != 0 && (watched->halt = check_limits()) != HALT_NONE) {
        _exit(EXIT_FAILURE);
    }
    errno = saved_errno;
}

void watchdog_start(channel_t *channel)
{
    struct sigaction action = {.sa_handler = tick, .sa_flags = SA_RESTART};
    struct timeval period = {.tv_usec = TICK_MS * 1000};

    watched = channel;
    sigaction(SIGALRM, &action, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){period, period}, NULL);
}

void watchdog_arm(uint64_t cost)
{
    /* Beyond this the limits mean nothing, and their products would wrap. */
    uint64_t bounded = cost < (uint64_t)1 << 48 ? cost : (uint64_t)1 << 48;
    uint64_t ms = (BASE_LIMIT_MS + bounded / COST_PER_MS) * watched->slowdown;

    rearmed = true;
    limit_bytes = ((uint64_t)MEMORY_LIMIT_MB << 20) + bounded * MEMORY_PER_COST;
    limit_ms = watched->hasty ? ms / HASTE : ms;
}

void watchdog_disarm(void)
{
    limit_ms = 0;
}
