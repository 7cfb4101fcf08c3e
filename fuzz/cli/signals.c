#include "fuzz/cli/signals.h"

#include "fuzz/base/grow.h"

#include <signal.h>

static volatile sig_atomic_t caught;

static void note_signal(int number)
{
    caught = number;
}

void catch_stop_signals(bool restart)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGPIPE, SIGHUP};
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = restart ? SA_RESTART : 0};

    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction old;
        bool ignored = sigaction(numbers[i], NULL, &old) == 0 && old.sa_handler == SIG_IGN;

        /* Under nohup a hangup stays ignored. A shell ignores SIGINT for any background job. */
        if (!ignored || numbers[i] == SIGINT || numbers[i] == SIGTERM) {
            sigaction(numbers[i], &action, NULL);
        }
    }
}

int stop_signal(void)
{
    return caught;
}
