#include "fuzz/watch/recorder/incidents.h"

#include "fuzz/watch/recorder/file.h"
#include "fuzz/watch/recorder/stacks.h"

#include <dlfcn.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

static const int deadly[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
static struct sigaction displaced[NSIG];
static const char *(*asan_description)(void);
static int (*asan_has_report)(void);

static void record_crash(int number, const char *cause)
{
    static atomic_flag recorded = ATOMIC_FLAG_INIT;
    incident_entry_t *entry =
        atomic_flag_test_and_set(&recorded) ? NULL : file_take(sizeof(*entry));

    /* Unwinding a wrecked stack may itself crash, so the entry is published first. */
    if (entry != NULL) {
        entry->signal = (uint32_t)number;
        strncpy(entry->cause, cause, sizeof(entry->cause) - 1);
        file_publish(entry, ENTRY_CRASH);
        entry->stack = stack_of_crash();
    }
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)context;
    record_crash(number, "");
    sigaction(number, &displaced[number], NULL);

    /* A fault happens again on return, and so reaches a sanitizer with its address. */
    if (info->si_code <= 0 || number == SIGTRAP) {
        raise(number);
    }
}

static void on_sanitizer_death(void)
{
    record_crash(0, asan_has_report != NULL && asan_has_report() ? asan_description() : "");
}

static void catch_signals(bool handled_too)
{
    struct sigaction ours = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};

    for (size_t i = 0; i < sizeof(deadly) / sizeof(deadly[0]); i++) {
        struct sigaction old;

        if (sigaction(deadly[i], NULL, &old) == 0 && old.sa_sigaction != on_signal &&
            (handled_too || old.sa_handler == SIG_DFL)) {
            displaced[deadly[i]] = old;
            sigaction(deadly[i], &ours, NULL);
        }
    }
}

void catch_crashes(void)
{
    void (*set_death_callback)(void (*)(void));

    catch_signals(false);
    *(void **)&asan_has_report = dlsym(RTLD_DEFAULT, "__asan_report_present");
    *(void **)&asan_description = dlsym(RTLD_DEFAULT, "__asan_get_report_description");
    *(void **)&set_death_callback = dlsym(RTLD_DEFAULT, "__sanitizer_set_death_callback");
    if (set_death_callback != NULL) {
        set_death_callback(on_sanitizer_death);
    }
}

static bool is_target(code_t code, const target_entry_t *target)
{
    if (code.offset != target->offset || code.module == 0) {
        return false;
    }

    const char *path = ((const module_entry_t *)file_entry(code.module))->path;

    return strcmp(basename(path), target->module) == 0;
}

static bool passes_a_target(const stack_entry_t *stack)
{
    const target_entry_t *target = file_entry(sizeof(*file_header));

    for (size_t i = 0; i < file_header->target_count; i++) {
        for (size_t k = 0; k < stack->depth; k++) {
            if (is_target(stack->frames[k], target)) {
                return true;
            }
        }
        target = file_entry(file_id(target) + target->head.size);
    }
    return false;
}

bool must_fail(uint32_t stack)
{
    uint32_t nobody = 0;

    if (stack == 0 || file_header->failed_pid != 0 || !passes_a_target(file_entry(stack)) ||
        !atomic_compare_exchange_strong(&file_header->failed_pid, &nobody, (uint32_t)getpid())) {
        return false;
    }

    incident_entry_t *entry = file_take(sizeof(*entry));

    if (entry != NULL) {
        entry->stack = stack;
        file_publish(entry, ENTRY_FAILURE);
    }

    /* A handler of the program's may turn a crash into an error exit. */
    catch_signals(true);
    return true;
}
