#include "fuzz/cli/results.h"

#include "fuzz/campaign/report/escape.h"
#include "fuzz/campaign/report/figures.h"
#include "fuzz/cli/json.h"
#include "fuzz/cli/print.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *signature;
    const char *first_path;
    size_t count;
} group_t;

static int compare_groups(const void *a, const void *b)
{
    return strcmp(((const group_t *)a)->signature, ((const group_t *)b)->signature);
}

/* The failures by signature, sorted. The caller frees them. */
static group_t *group_failures(const results_t *results, size_t *count)
{
    group_t *groups = zeroed(results->failed, sizeof(*groups));

    *count = 0;
    for (size_t i = 0; i < results->count; i++) {
        const result_t *result = &results->items[i];
        size_t at = 0;

        if (result->verdict == NULL) {
            continue;
        }

        group_t group = {result->verdict->finding.signature, result->path, 0};

        while (at < *count && compare_groups(&groups[at], &group) != 0) {
            at++;
        }
        if (at == *count) {
            groups[(*count)++] = group;
        }
        groups[at].count++;
    }
    qsort(groups, *count, sizeof(*groups), compare_groups);
    return groups;
}

static size_t passed(const results_t *results)
{
    return results->count - results->failed - results->unreadable;
}

void results_print(const results_t *results)
{
    size_t count;
    group_t *groups = group_failures(results, &count);
    int width = (int)strlen("signature");

    for (size_t i = 0; i < count; i++) {
        int length = (int)strlen(groups[i].signature);

        width = length > width ? length : width;
    }
    if (count > 0) {
        printf("\n  files  %-*s  first file\n", width, "signature");
    }
    for (size_t i = 0; i < count; i++) {
        printf("%7zu  %-*s  %s\n", groups[i].count, width, groups[i].signature,
               groups[i].first_path);
    }
    putchar('\n');
    print_left_out(stdout, &results->tally);
    printf("Replayed %s and checked %s: %zu agreed, %zu failed",
           figure_of(results->count, "file").text,
           figure_of(tally_operations(&results->tally), "operation").text, passed(results),
           results->failed);
    if (results->unreadable > 0) {
        printf(", %zu could not be read", results->unreadable);
    }
    puts(".");
    free(groups);
}

static void print_result_json(json_t *json, const result_t *result)
{
    json_open(json, NULL, '{');
    json_text(json, "file", result->path);
    if (result->verdict != NULL) {
        json_text(json, "result", "failed");
        json_verdict(json, result->verdict);
        json_text(json, "reproduce", result->command);
        json_flag(json, "flaky", result->flaky);
    } else if (result->error != NULL) {
        json_text(json, "result", "unreadable");
        json_text(json, "error", result->error);
    } else {
        json_text(json, "result", "agreed");
    }
    json_close(json, '}');
}

void results_print_json(const results_t *results)
{
    json_t json = {0};
    size_t count;
    group_t *groups = group_failures(results, &count);

    json_open(&json, NULL, '{');
    json_number(&json, "agreed", passed(results));
    json_number(&json, "failed", results->failed);
    json_number(&json, "unreadable", results->unreadable);
    json_number(&json, "operations", tally_operations(&results->tally));
    json_number(&json, "left_out", results->tally.left_out);
    json_open(&json, "signatures", '{');
    for (size_t i = 0; i < count; i++) {
        json_number(&json, groups[i].signature, groups[i].count);
    }
    json_close(&json, '}');
    json_open(&json, "files", '[');
    for (size_t i = 0; i < results->count; i++) {
        print_result_json(&json, &results->items[i]);
    }
    json_close(&json, ']');
    json_close(&json, '}');
    free(groups);
}

static void write_test_case(FILE *out, const result_t *result)
{
    fputs("<testcase classname=\"replay\" name=\"", out);
    write_markup(out, result->path);
    fprintf(out, "\" time=\"%.3f\">", result->seconds);
    if (result->verdict != NULL) {
        builder_t text;

        verdict_write(builder_open(&text), result->verdict, result->path, result->command);
        fputs(result->verdict->details, text.out);
        fprintf(out, "<failure message=\"%s\">", result->verdict->finding.signature);
        write_markup(out, builder_close(&text));
        fputs("</failure>", out);
        free(text.text);
    } else if (result->error != NULL) {
        fputs("<error message=\"", out);
        write_markup(out, result->error);
        fputs("\"/>", out);
    }
    fputs("</testcase>\n", out);
}

bool results_write_junit(const results_t *results, const char *path, failure_t *failure)
{
    builder_t builder;
    FILE *out = builder_open(&builder);

    fprintf(out,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
            "<testsuite name=\"replay\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\">\n",
            results->count, results->failed, results->unreadable);
    for (size_t i = 0; i < results->count; i++) {
        write_test_case(out, &results->items[i]);
    }
    fputs("</testsuite>\n</testsuites>\n", out);
    return write_built(path, &builder, WRITE_THROUGH, failure);
}

void results_free(results_t *results)
{
    for (size_t i = 0; i < results->count; i++) {
        free(results->items[i].error);
        free(results->items[i].verdict);
        free(results->items[i].command);
    }
    free(results->items);
}
