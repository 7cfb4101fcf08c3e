/*
 * usage: client asan|msan|memcheck|memcheck-without-headers
 * Makes each mistake, and runs its correct twin, in a process of its own, and checks what the tool
 * that it runs under wrote to report.PID. Forking spares the tool a start for each.
 */
#include "mistakes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static char report[1 << 16];

/* Returns the child's wait status, and leaves what the tool said in `report`. */
static int run(const mistake_t *mistake, bool wrong)
{
    char name[32];
    int status = 0;
    pid_t child = fflush(stdout) == 0 ? fork() : -1;
    FILE *file;

    if (child == 0) {
        if (mistake->variable != NULL) {
            setenv(mistake->variable, mistake->value, 1);
        }
        mistake->run(wrong);
        exit(0);
    }
    if (child < 0 || waitpid(child, &status, 0) != child) {
        perror(mistake->name);
        exit(2);
    }
    (void)snprintf(name, sizeof(name), "report.%d", (int)child);
    file = fopen(name, "r");
    report[file != NULL ? fread(report, 1, sizeof(report) - 1, file) : 0] = '\0';
    if (file != NULL) {
        (void)fclose(file);
    }
    return status;
}

/* Whether the run draws a report with both texts in it, or no report if the first is NULL. */
static bool check(const mistake_t *mistake, bool wrong, const char *const texts[2])
{
    int status = run(mistake, wrong);
    bool right = texts[0] == NULL
                     ? status == 0 && report[0] == '\0'
                     : status != 0 && strstr(report, texts[0]) && strstr(report, texts[1]);

    printf("%-6s %s%s\n", right ? "ok" : "FAILED", wrong ? "" : "twin of ", mistake->name);
    if (!right) {
        printf("expected \"%s\" and \"%s\"; got wait status %d and:\n%s\n",
               texts[0] ? texts[0] : "", texts[0] ? texts[1] : "", status, report);
    }
    return right;
}

int main(int argc, char **argv)
{
    static const char *const silence[2] = {NULL, NULL};
    static const char *const by_msan[2] = {"use-of-uninitialized-value", "Sanitizer"};
    bool asan = argc == 2 && strcmp(argv[1], "asan") == 0;
    bool msan = argc == 2 && strcmp(argv[1], "msan") == 0;
    bool requests = argc == 2 && strcmp(argv[1], "memcheck") == 0;
    bool right = true;

    for (const mistake_t *mistake = mistakes; mistake < mistakes + mistake_count; mistake++) {
        const report_t *expected = mistake->report;
        const char *const by_asan[2] = {expected->asan, "Sanitizer"};

        if (msan && expected->uninitialised) {
            right &= check(mistake, true, by_msan);
        } else if (!msan && (asan || requests || !expected->needs_client_requests)) {
            right &= check(mistake, true, asan ? by_asan : expected->memcheck);
        }
        right &= check(mistake, false, silence);
    }
    return !right;
}
