#include "fuzz/campaign/triage/crash.h"

#include "fuzz/campaign/triage/symbols.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

enum {
    MAX_LINES = 120,
    WORD_SIZE = 48
};

typedef struct {
    const setup_t *setup;
    const channel_t *channel;
    char *lines[MAX_LINES];
    size_t line_count;
    const char *tool;         /* Who reported; NULL if nobody did. */
    char kind[WORD_SIZE];     /* Of the error. */
    char function[WORD_SIZE]; /* The innermost of the subject's in the first stack. */
    unsigned stacks;          /* How many have begun. */
    FILE *details;
} report_t;

/* Where the first report begins, or else the last few lines. */
static char *find_report(char *output)
{
    static const char *const marks[] = {"ERROR: ", "runtime error: ", "== Invalid ",
                                        "== Conditional ", "== Use of "};
    size_t length = strlen(output);
    char *start = NULL;

    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        char *mark = strstr(output, marks[i]);

        start = mark != NULL && (start == NULL || mark < start) ? mark : start;
    }
    if (start == NULL) {
        return output + (length > 4096 ? length - 4096 : 0);
    }

    /* A failed assertion speaks just before the report of its abort. */
    for (int lines = 0; start > output && (start[-1] != '\n' || ++lines < 4);) {
        start--;
    }
    return start;
}

static void split_lines(report_t *report, char *text)
{
    for (char *line; report->line_count < MAX_LINES && (line = strsep(&text, "\n")) != NULL;) {
        size_t digits = starts_with(line, "==") ? strspn(line + 2, "0123456789") : 0;

        if (starts_with(line, "Shadow bytes")) {
            break;
        }
        if (digits > 0 && starts_with(line + 2 + digits, "==")) {
            line += digits + 4;
        }
        if (!starts_with(line, "=====") && !starts_with(line, "AddressSanitizer:DEADLY") &&
            line[strspn(line, " ")] != '\0') {
            report->lines[report->line_count++] = line;
        }
    }
}

static void copy_word(char word[WORD_SIZE], const char *text, const char *ends)
{
    snprintf(word, WORD_SIZE, "%.*s", (int)strcspn(text, ends), text);
}

static void read_kind(report_t *report, const char *line)
{
    static const char *const memcheck[][2] = {
        {" Invalid read", "invalid-read"},      {" Invalid write", "invalid-write"},
        {" Invalid free", "invalid-free"},      {" Conditional jump", "uninitialised"},
        {" Use of uninit", "uninitialised"},    {" Syscall param", "bad-syscall-argument"},
        {" Jump to the invalid", "wild-jump"},  {" Source and destination", "overlapping-copy"},
        {" Argument '", "impossible-argument"},
    };
    const char *summary = starts_with(line, "SUMMARY: ") ? strstr(line, "Sanitizer: ") : NULL;

    if (summary != NULL) {
        summary += strlen("Sanitizer: ");
        report->tool = "sanitizer";
        copy_word(report->kind, isdigit((unsigned char)*summary) ? "leak" : summary, " :");
    }
    for (size_t i = 0; report->setup->valgrind && i < COUNT_OF(memcheck); i++) {
        if (starts_with(line, memcheck[i][0])) {
            report->tool = "valgrind";
            SET_TEXT(report->kind, memcheck[i][1]);
        }
    }
}

static bool in_loaded_subject(const report_t *report, uint64_t pc)
{
    return pc >= report->channel->subject_start && pc < report->channel->subject_end;
}

/* Whether "file:line", which ends at a newline or a bracket, is a source of the built-in pool. */
static bool in_core(const char *place)
{
    const char *name = memrchr(place, '/', strcspn(place, "\n)"));

    return name != NULL && ((name - place >= 4 && starts_with(name - 4, "core/")) ||
                            starts_with(name, "/ngxpool.h"));
}

static void consider_frame(report_t *report, uint64_t pc, const char *function, const char *place)
{
    bool subject = report->setup->subject != NULL ? in_loaded_subject(report, pc) : in_core(place);

    /* The compiler's suffixes, as in ngx_palloc.part.0, change from build to build. */
    if (subject && report->stacks == 1 && report->function[0] == '\0' && function[0] != '?') {
        copy_word(report->function, function, " .\n");
    }
}

/* Reads "   at 0x4012: function (file:line)". */
static void read_valgrind_frame(report_t *report, const char *line)
{
    char *rest = NULL;

    line += strspn(line, " ");
    if (starts_with(line, "at 0x") || starts_with(line, "by 0x")) {
        uint64_t pc = strtoull(line + 3, &rest, 16);

        if (starts_with(rest, ": ")) {
            consider_frame(report, pc, rest + 2, strchrnul(rest, '('));
        }
    }
}

/* Reads "   at 0x4012: ??? (in ...)", where Valgrind has no names for a subject's copy in memory.
 */
static bool read_nameless_frame(const report_t *report, const char *line, uint64_t *pc,
                                code_address_t *address)
{
    const char *hex = strstr(line, ": ???") != NULL ? strstr(line, " 0x") : NULL;

    *pc = hex != NULL ? strtoull(hex, NULL, 16) : 0;
    *address = (code_address_t){report->setup->subject, *pc - report->channel->subject_bias, ""};
    return in_loaded_subject(report, *pc);
}

/* Reads "    #3 0x55d0  (module+0x1f0)", cutting the line after the module. */
static bool read_sanitizer_frame(const report_t *report, char *line, uint64_t *pc,
                                 code_address_t *address)
{
    char *number = line + strspn(line, " ");
    char *hex = number[0] == '#' ? strstr(number, " 0x") : NULL;
    char *module = hex != NULL ? strchr(hex, '(') : NULL;
    char *offset = module != NULL ? strstr(module, "+0x") : NULL;

    if (offset == NULL) {
        return false;
    }
    *offset = '\0';
    *pc = strtoull(hex, NULL, 16);
    address->offset = strtoull(offset + 1, NULL, 16);

    /* An executable is loaded from a copy, which is gone by now. */
    address->module = in_loaded_subject(report, *pc) ? report->setup->subject : module + 1;
    return true;
}

static void write_frame(report_t *report, uint64_t pc, const code_address_t *address)
{
    const char *function = address->names[0] != '\0' ? address->names : "??\n??\n";

    while (*function != '\0') {
        const char *place = strchrnul(function, '\n');

        place += *place != '\0';
        consider_frame(report, pc, function, place);
        fprintf(report->details, "    %.*s ", (int)strcspn(function, "\n"), function);
        place += starts_with(place, "/proc/self/cwd/") ? strlen("/proc/self/cwd/") : 0;
        if (place[0] == '?' || strstr(place, ":0\n") == strchr(place, ':')) {
            fprintf(report->details, "(%s+0x%" PRIx64 ")\n", path_name(address->module),
                    address->offset);
        } else {
            fprintf(report->details, "%.*s\n", (int)strcspn(place, "\n"), place);
        }
        function = strchrnul(place, '\n');
        function += *function != '\0';
    }
}

static void read_lines(report_t *report)
{
    code_address_t addresses[MAX_LINES];
    const code_address_t *frames[MAX_LINES] = {0};
    uint64_t pcs[MAX_LINES];
    size_t count = 0;

    for (size_t i = 0; i < report->line_count; i++) {
        if (read_nameless_frame(report, report->lines[i], &pcs[i], &addresses[count]) ||
            read_sanitizer_frame(report, report->lines[i], &pcs[i], &addresses[count])) {
            frames[i] = &addresses[count++];
        }
    }
    symbols_resolve(addresses, count);
    for (size_t i = 0; i < report->line_count; i++) {
        const char *line = report->lines[i];
        const char *text = line + strspn(line, " ");

        report->stacks += starts_with(text, "#0 ") || starts_with(text, "at 0x");
        if (frames[i] != NULL) {
            write_frame(report, pcs[i], frames[i]);
            continue;
        }
        fprintf(report->details, "%s\n", line);
        read_valgrind_frame(report, line);
        if (report->tool == NULL) {
            read_kind(report, line);
        }
    }
}

static void describe(finding_t *finding, const char *check, const char *expected)
{
    SET_TEXT(finding->check, check);
    SET_TEXT(finding->expected, expected);
}

/* Fills all of the finding but its signature, and leaves the first half of that in `kind`. */
static void describe_death(report_t *report, int status, finding_t *finding)
{
    char *actual = finding->actual;
    size_t size = sizeof(finding->actual);

    if (report->tool != NULL) {
        describe(finding, report->tool, "no error report");
        snprintf(actual, size, "%s%s%s", report->kind, report->function[0] != '\0' ? " in " : "",
                 report->function);
        return;
    }
    if (report->channel->halt == HALT_HANG) {
        describe(finding, "hang", "the operation returns");
        snprintf(actual, size, "it was still running at the time limit");
    } else if (report->channel->halt == HALT_MEMORY) {
        describe(finding, "out-of-memory", "memory in proportion to the script");
        snprintf(actual, size, "the process grew beyond %d MB", MEMORY_LIMIT_MB);
    } else if (WIFSIGNALED(status)) {
        describe(finding, "crash", "the operation returns");
        snprintf(actual, size, "the process died: %s", strsignal(WTERMSIG(status)));
    } else {
        describe(finding, "exit", "the operation returns");
        snprintf(actual, size, "the process exited with status %d", WEXITSTATUS(status));
    }
    SET_TEXT(report->kind, finding->check);
}

void crash_explain(const setup_t *setup, const channel_t *channel, int status, char *output,
                   verdict_t *verdict)
{
    builder_t details;
    report_t report = {.setup = setup, .channel = channel, .details = builder_open(&details)};
    finding_t *finding = &verdict->finding;

    split_lines(&report, find_report(output));
    read_lines(&report);
    SET_TEXT(verdict->details, builder_close(&details));
    free(details.text);

    finding->position = channel->position;
    describe_death(&report, status, finding);
    verdict_sign_death(verdict, report.kind, report.function);
}
