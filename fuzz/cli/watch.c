#include "fuzz/cli/watch.h"

#include "fuzz/campaign/report/figures.h"
#include "fuzz/campaign/report/json.h"
#include "fuzz/cli/print.h"
#include "fuzz/cli/session.h"
#include "fuzz/watch/html.h"
#include "fuzz/watch/watch.h"

enum {
    DEFAULT_CALLS = 200000,
    LINES_SHOWN = 10,
    FIGURE_WIDTH = 11
};

static void say(const char *text)
{
    fprintf(stderr, "poolproof: %s\n", text);
}

static void show_progress(const trial_t *trial, const site_t *site, size_t done, size_t planned)
{
    const char *title = trial->fault.title;
    const char *verdict = trial->reached ? "ok" : "not reached";

    verdict = title != NULL ? title : verdict;
    fprintf(stderr, "[%zu/%zu] %s: %.*s\n", done, planned, site->name,
            (int)(title != NULL ? strstr(title, " after ") - title : (ptrdiff_t)strlen(verdict)),
            verdict);
}

static void print_table(const table_t *table)
{
    size_t shown = table->count < LINES_SHOWN ? table->count : LINES_SHOWN;

    printf("\n%s", table->title);
    if (shown < table->count) {
        printf(" (%zu of %zu)", shown, table->count);
    }
    putchar('\n');
    for (size_t i = 0; i < table->figures; i++) {
        printf("%*s", FIGURE_WIDTH, table->headings[i]);
    }
    printf("  %s\n", table->headings[table->figures]);
    for (const struct line *line = table->lines; line < table->lines + shown; line++) {
        for (size_t i = 0; i < table->figures; i++) {
            printf(" %*s", FIGURE_WIDTH - 1, figure_count(line->figures[i]).text);
        }
        printf("  %s", line->sites[0]);
        if (line->sites[1] != NULL) {
            printf(", in a pool of %s", line->sites[1]);
        }
        putchar('\n');
    }
}

static void print_fault(const fault_t *fault)
{
    printf("\nFinding: %s\n%s", fault->title, fault->details);
}

static void print_survey(const survey_t *survey)
{
    const notes_t *notes = &survey->notes;

    for (size_t i = 0; i < COUNT_OF(survey->tables); i++) {
        if (survey->tables[i].count > 0) {
            print_table(&survey->tables[i]);
        }
    }
    for (size_t i = 0; i < survey->finding_count; i++) {
        print_fault(&survey->findings[i].fault);
    }
    putchar('\n');
    for (size_t i = 0; i < survey->remarks.count; i++) {
        puts(survey->remarks.items[i]);
    }
    printf("Wrote %s, and %s in %s.\n", path_join(notes->folder, WATCH_REPORT).text,
           figure_of(notes->traces.count, "trace").text,
           path_join(notes->folder, WATCH_TRACES).text);
    if (survey->finding_count > 0) {
        printf("%s.\n", figure_of(survey->finding_count, "finding").text);
    } else if (notes->trouble[0] == '\0') {
        puts("No findings.");
    }
    fflush(stdout);
    if (notes->trouble[0] != '\0') {
        say(notes->trouble);
    }
}

static void print_survey_json(const survey_t *survey)
{
    json_t json = {0};

    json_open(&json, NULL, '{');
    json_text(&json, "command", survey->notes.command);
    json_text(&json, "error", survey->notes.trouble[0] != '\0' ? survey->notes.trouble : NULL);
    json_number(&json, "calls", survey->census.calls);
    json_open(&json, "findings", '[');
    for (size_t i = 0; i < survey->finding_count; i++) {
        json_open(&json, NULL, '{');
        json_text(&json, "title", survey->findings[i].fault.title);
        json_text(&json, "details", survey->findings[i].fault.details);
        json_close(&json, '}');
    }
    json_close(&json, ']');
    json_open(&json, "sites", '[');
    for (size_t i = 0; i < survey->census.row_count; i++) {
        const row_t *row = &survey->census.rows[i];

        json_open(&json, NULL, '{');
        json_text(&json, "function", row->site->frame->function);
        json_text(&json, "place", row->site->frame->place);
        json_text(&json, "creator", row->of_pools ? NULL : row->creator->name);
        json_number(&json, "calls", row->calls);
        json_number(&json, "bytes", row->bytes);
        json_number(&json, "peak", row->peak);
        json_number(&json, "live", row->live);
        json_number(&json, "abandoned", row->abandoned);
        json_number(&json, "declined", row->declined);
        json_close(&json, '}');
    }
    json_close(&json, ']');
    json_close(&json, '}');
}

static bool present(const options_t *options, survey_t *survey, failure_t *failure)
{
    survey_conclude(survey);
    if (!survey_write_page(survey, failure)) {
        return false;
    }
    (options->json ? print_survey_json : print_survey)(survey);
    return true;
}

int report_watch(const options_t *options)
{
    survey_t survey = {0};
    failure_t failure;
    bool shown = notes_read(&survey.notes, options->operands[0], &failure) &&
                 survey_take_recording(&survey, &failure) && present(options, &survey, &failure);

    survey_free(&survey);
    return shown ? STATUS_OK : print_failure(&failure);
}

static int watch_all(const options_t *options, plan_t *plan)
{
    survey_t survey = {0};
    failure_t failure;
    int status;

    if (!watch_command(plan, &survey, &failure) || !present(options, &survey, &failure)) {
        status = print_failure(&failure);
    } else if (survey.notes.trouble[0] != '\0') {
        status = STATUS_ERROR;
    } else {
        status = survey.finding_count > 0 ? STATUS_FINDINGS : STATUS_OK;
    }
    survey_free(&survey);
    return status;
}

static int watch_once(plan_t *plan, const char *target)
{
    trial_t trial;
    failure_t failure;
    int status = STATUS_OK;

    if (!watch_one_failure(plan, target, &trial, &failure) ||
        (!trial.reached &&
         !FAIL(&failure, "no allocation came from %s. A rebuild moves it: use --fail-each --only",
               target))) {
        status = print_failure(&failure);
    } else if (trial.fault.title != NULL) {
        print_fault(&trial.fault);
        status = STATUS_FINDINGS;
    } else {
        puts("The allocation failed, and did no harm. No findings.");
    }
    trial_free(&trial);
    return status;
}

/* Installed, it lies among the helpers. Under Bazel it lies in a package beside theirs. */
static bool find_recorder(path_t *recorder, failure_t *failure)
{
    path_t helpers;

    if (!find_helpers(&helpers, failure)) {
        return false;
    }
    *recorder = path_join(helpers.text, RECORDER_FILE);
    if (!is_file(recorder->text)) {
        *recorder = path_join(helpers.text, "../watch/" RECORDER_FILE);
    }
    return is_file(recorder->text) ||
           FAIL(failure, "%s is missing from %s", RECORDER_FILE, helpers.text);
}

static bool check_options(const options_t *options, failure_t *failure)
{
    if (options->fail != NULL && options->fail_each) {
        return FAIL(failure, "--fail and --fail-each exclude each other");
    }
    if (options->only != NULL && !options->fail_each) {
        return FAIL(failure, "--only chooses the sites of --fail-each");
    }
    return options->timeout == 0 || options->fail_each || options->fail != NULL ||
           FAIL(failure, "--timeout limits the runs of --fail-each and --fail");
}

static strings_t split_patterns(const char *text)
{
    strings_t patterns = {0};

    while (text != NULL && *text != '\0') {
        size_t length = strcspn(text, ",");

        *APPEND(patterns.items, patterns.count) = format_text("%.*s", (int)length, text);
        text += length + (text[length] != '\0');
    }
    return patterns;
}

int command_watch(const options_t *options)
{
    failure_t failure;
    path_t recorder;

    if (!check_options(options, &failure) || !find_recorder(&recorder, &failure)) {
        return print_failure(&failure);
    }

    strings_t through = split_patterns(options->through);
    strings_t only = split_patterns(options->only);
    plan_t plan = {
        .watched = {.words = options->operands, .recorder = recorder.text, .say = say},
        .program = options->program,
        .folder = options->dir != NULL ? options->dir : "poolproof-watch",
        .call_limit = options->calls > 0 ? options->calls : DEFAULT_CALLS,
        .through = &through,
        .fail_each = options->fail_each,
        .only = &only,
        .timeout = options->timeout,
        .progress = show_progress,
    };

    int status =
        options->fail != NULL ? watch_once(&plan, options->fail) : watch_all(options, &plan);

    strings_free(&through);
    strings_free(&only);
    return status;
}
