#include "fuzz/targets/leaks.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* NULL without a sanitizer. */
__attribute__((weak)) size_t __sanitizer_get_current_allocated_bytes(void);
__attribute__((weak)) int __lsan_do_recoverable_leak_check(void);

static bool off;

int __lsan_is_turned_off(void);
int __lsan_is_turned_off(void)
{
    return off || __lsan_do_recoverable_leak_check == NULL;
}

static bool is_traced(void)
{
    static const char untraced[] = "TracerPid:\t0\n";
    FILE *status = fopen("/proc/self/status", "re");
    char line[256];
    bool traced = status != NULL;

    while (traced && fgets(line, sizeof(line), status) != NULL) {
        traced = strcmp(line, untraced) != 0;
    }
    if (status != NULL) {
        fclose(status);
    }
    return traced;
}

/* The check stops all threads with ptrace, and ends the process if it may not. */
static bool survives_a_check(void)
{
    int status = 0;
    pid_t pid = fork();

    if (pid == 0) {
        close(STDERR_FILENO);
        __lsan_do_recoverable_leak_check();
        _exit(0);
    }
    while (pid > 0 && waitpid(pid, &status, 0) < 0 && errno == EINTR) {
    }
    return status == 0;
}

bool leaks_open(void)
{
    bool works = __lsan_is_turned_off() || (!is_traced() && survives_a_check());

    off |= !works;
    return works;
}

void leaks_turn_off(void)
{
    off = true;
}

size_t leaks_mark(void)
{
    return __lsan_is_turned_off() ? 0 : __sanitizer_get_current_allocated_bytes();
}

/* A check takes milliseconds, so it waits for a reason. */
bool leaks_found(size_t mark)
{
    return leaks_mark() > mark && __lsan_do_recoverable_leak_check() != 0;
}
