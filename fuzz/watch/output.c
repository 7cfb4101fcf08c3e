#include "fuzz/watch/output.h"

#include <ctype.h>

enum {
    MAX_REPORTS = 1000
};

static const char undefined[] = ": runtime error: ";

static void end_line(output_t *output, const char *line)
{
    bool reports = strstr(line, undefined) != NULL ||
                   (starts_with(line, "SUMMARY: ") && strstr(line, "Sanitizer: ") != NULL);

    if (reports && output->reports.count < MAX_REPORTS) {
        strings_add(&output->reports, line);
    }
    output->line_count++;
    output->length = 0;
}

void output_add(output_t *output, const char *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        char *line = output->lines[output->line_count % LINES_KEPT];

        if (data[i] == '\n' && output->length > 0) {
            end_line(output, line);
        } else if (data[i] != '\n' && output->length + 1 < LINE_SIZE) {
            line[output->length++] = iscntrl((unsigned char)data[i]) ? ' ' : data[i];
            line[output->length] = '\0';
        }
    }
}

/* The values in a report, and the amount that leaked, differ from run to run. */
static bool alike(const char *a, const char *b)
{
    const char *values = strstr(a, undefined);

    if (values != NULL) {
        return strncmp(a, b, (size_t)(values - a) + strlen(undefined)) == 0;
    }
    return strcmp(a, b) == 0 || (strstr(a, " leaked in ") && strstr(b, " leaked in "));
}

const char *output_new_report(const output_t *output, const output_t *usual)
{
    for (size_t i = 0; i < output->reports.count; i++) {
        size_t k = 0;

        while (k < usual->reports.count &&
               !alike(output->reports.items[i], usual->reports.items[k])) {
            k++;
        }
        if (k == usual->reports.count) {
            return output->reports.items[i];
        }
    }
    return NULL;
}

void output_write_end(FILE *out, const output_t *output, const char *prefix)
{
    size_t end = output->line_count + (output->length > 0);

    for (size_t i = end > LINES_KEPT ? end - LINES_KEPT : 0; i < end; i++) {
        fprintf(out, "%s%s\n", prefix, output->lines[i % LINES_KEPT]);
    }
}
