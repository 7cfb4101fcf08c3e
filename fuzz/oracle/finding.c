/* Turning a failed check into a finding. */
#include "fuzz/oracle/run.h"

#include <inttypes.h>
#include <stdarg.h>

void fail_as(const char *check, const char *signer, const char *format, ...)
{
    finding_t *finding = run.finding;
    char text[sizeof(finding->expected) + sizeof(finding->actual)];
    size_t split;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    split = strcspn(text, "\n");

    *finding = (finding_t){.position = run.position};
    snprintf(finding->check, sizeof(finding->check), "%s", check);
    snprintf(finding->signature, sizeof(finding->signature), "%s-%s", check,
             signer != NULL ? signer : operation(run.position.code)->name);
    memcpy(finding->expected, text, at_most(split, sizeof(finding->expected) - 1));
    snprintf(finding->actual, sizeof(finding->actual), "%s", text + split + (text[split] != '\0'));
    longjmp(run.escape, 1);
}

void expect_equal(const char *check, const char *what, uint64_t expected, uint64_t actual)
{
    if (expected != actual) {
        fail(check, "%s is %" PRId64 "\n%" PRId64, what, (int64_t)expected, (int64_t)actual);
    }
}
