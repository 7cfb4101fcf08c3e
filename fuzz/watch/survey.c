#include "fuzz/watch/survey.h"

#include "fuzz/campaign/report/figures.h"
#include "fuzz/watch/trace.h"
#include "fuzz/watch/trial.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#define REMARK(survey, ...) \
    (*APPEND((survey)->remarks.items, (survey)->remarks.count) = format_text(__VA_ARGS__))

static bool write_traces(notes_t *notes, const recording_t *recording, failure_t *failure)
{
    bool written = true;

    for (size_t i = 0; written && i < recording_count(recording, ENTRY_PROCESS); i++) {
        builder_t builder;
        size_t calls = trace_write(builder_open(&builder), recording, i);
        char *text = builder_close(&builder);
        char *name = trace_name(recording, i);

        written = calls == 0 || notes_add_trace(notes, name, text, failure);
        free(name);
        free(text);
    }
    return written;
}

bool survey_take_recording(survey_t *survey, failure_t *failure)
{
    notes_t *notes = &survey->notes;
    const recording_t *recording = &survey->census.recording;
    path_t path = path_join(notes->folder, WATCH_RECORDING);
    int fd = open(path.text, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

    if (fd < 0) {
        return FAIL(failure, "cannot read %s: %s", path.text, strerror(errno));
    }

    bool was_read = recording_read(fd, path.text, &survey->census.recording, failure);

    close(fd);
    if (!was_read) {
        return false;
    }
    census_compute(&survey->census, &notes->through);
    if (notes->recorded || notes->lock < 0) {
        return true;
    }

    /* The copy is only as long as what was written, and has the names. */
    notes->recorded =
        write_file(path.text, recording->header, recording->header->used, WRITE_DURABLE, failure) &&
        write_traces(notes, recording, failure);
    return notes->recorded && notes_save(notes, failure);
}

static fault_t describe_growth(const survey_t *survey, const row_t *row)
{
    const census_t *census = &survey->census;
    trail_t trail = trail_of(&census->frames, &census->recording, row->stack);
    builder_t details;
    FILE *out = builder_open(&details);

    fprintf(out, "  site:     %s\n", row->site->full_name);
    trail_write_callers(out, &trail, trail_blame(&trail, &survey->notes.through));
    if (row->of_pools) {
        fputs("  pools:    created here, and never destroyed\n", out);
    } else {
        fprintf(out, "  pool:     created by %s\n", row->creator->name);
    }
    fprintf(out, "  live:     %s, and rising to the end of process %" PRIu32 "\n",
            figure_of(row->peak, "byte").text, row->process->pid);
    free(trail.frames);
    return (fault_t){format_text("growth in %s", row->site->name), builder_close(&details)};
}

static void gather_findings(survey_t *survey)
{
    const census_t *census = &survey->census;

    for (const row_t *row = census->rows; row < census->rows + census->row_count && row->growth > 0;
         row++) {
        const row_t *first = census->rows;

        while (first->site != row->site) {
            first++;
        }
        if (first == row) {
            *APPEND(survey->findings, survey->finding_count) =
                (discovery_t){describe_growth(survey, row), row};
        }
    }
    for (size_t i = 0; i < survey->notes.trial_count; i++) {
        const fault_t *fault = &survey->notes.trials[i].fault;

        if (fault->title != NULL) {
            APPEND(survey->findings, survey->finding_count)->fault =
                (fault_t){format_text("%s", fault->title), format_text("%s", fault->details)};
        }
    }
}

/* Adds to the line that has the same sites, or else to a new one. */
static void add_line(table_t *table, struct line added)
{
    size_t at = 0;

    while (at < table->count &&
           memcmp(table->lines[at].sites, added.sites, sizeof(added.sites)) != 0) {
        at++;
    }
    if (at == table->count) {
        *APPEND(table->lines, table->count) = added;
        return;
    }
    for (size_t i = 0; i < table->figures; i++) {
        table->lines[at].figures[i] += added.figures[i];
    }
}

static int compare_lines(const void *left, const void *right)
{
    const struct line *a = left;
    const struct line *b = right;

    return a->figures[0] != b->figures[0] ? (a->figures[0] < b->figures[0] ? 1 : -1)
                                          : strcmp(a->sites[0], b->sites[0]);
}

static void fill_tables(survey_t *survey)
{
    table_t *sites = &survey->tables[0];
    table_t *pools = &survey->tables[1];
    table_t *arrays = &survey->tables[2];
    table_t *frees = &survey->tables[3];

    *sites = (table_t){"Bytes by site",
                       {"Peak", "At end", "In all", "Calls", "Site", "Pool created by"},
                       .figures = 4};
    *pools = (table_t){"Bytes by the site that created the pool",
                       {"In all", "At end", "Calls", "Pools", "Created by"},
                       .figures = 4};
    *arrays = (table_t){"Storage abandoned by growing arrays", {"Bytes", "Site"}, .figures = 1};
    *frees = (table_t){"Calls of ngx_pfree that were declined", {"Calls", "Site"}, .figures = 1};
    for (size_t i = 0; i < survey->census.row_count; i++) {
        const row_t *row = &survey->census.rows[i];
        const char *site = row->site->name;
        const char *creator = row->creator->name;

        if (row->of_pools) {
            add_line(pools, (struct line){{0, 0, 0, row->calls}, {creator}});
        } else if (row->calls > 0) {
            add_line(sites, (struct line){{row->peak, row->live, row->bytes, row->calls},
                                          {site, creator}});
            add_line(pools, (struct line){{row->bytes, row->live, row->calls}, {creator}});
        }
        if (row->abandoned > 0) {
            add_line(arrays, (struct line){{row->abandoned}, {site}});
        }
        if (row->declined > 0) {
            add_line(frees, (struct line){{row->declined}, {site}});
        }
    }
    for (table_t *table = sites; table <= frees; table++) {
        if (table->count > 0) {
            qsort(table->lines, table->count, sizeof(*table->lines), compare_lines);
        }
    }
}

static void remark_on_recording(survey_t *survey)
{
    const census_t *census = &survey->census;
    const recording_t *recording = &census->recording;
    size_t processes = recording_count(recording, ENTRY_PROCESS);
    char *crash = describe_crash(recording, &census->frames, &survey->notes.through);
    bool cut = false;

    for (size_t i = 0; i < processes; i++) {
        cut |= ((const process_entry_t *)recording_at(recording, ENTRY_PROCESS, i))->calls >
               recording->header->call_limit;
    }
    REMARK(survey, "Saw %s from %s in %s process%s.", figure_of(census->calls, "pool call").text,
           figure_of(census->site_count, "site").text, figure_count(processes).text,
           processes == 1 ? "" : "es");
    if (crash != NULL) {
        REMARK(survey, "Crashes with nothing injected: %zu. The first: %s.",
               recording_count(recording, ENTRY_CRASH), crash);
        free(crash);
    }
    if (survey->notes.lock < 0) {
        REMARK(survey, "The watch is still running.");
    }
    if (census->calls > 0 && census->most_turns < FEWEST_TURNS) {
        REMARK(survey, "Growth was not judged: no process ended a pool or waited %d times.",
               FEWEST_TURNS);
    }
    if (cut && recording->header->call_limit > 0) {
        REMARK(survey, "A trace ends after %s (--calls). The figures cover all calls.",
               figure_of(recording->header->call_limit, "call").text);
    }
    if (recording->header->used > recording->header->capacity / 2) {
        REMARK(survey, "Traces ended when the recording was half full.");
    }
    if (recording->header->incomplete) {
        REMARK(survey, "The recording is incomplete: it filled up, or was cut short.");
    }
    if (census->nameless) {
        REMARK(survey, "Some sites have no name, and may lie inside the pool. Names need a program "
                       "that is not stripped.");
    }
}

static void remark_on_trials(survey_t *survey)
{
    const notes_t *notes = &survey->notes;
    size_t reached = 0;

    for (size_t i = 0; i < notes->trial_count; i++) {
        reached += notes->trials[i].reached;
    }
    if (notes->planned > 0) {
        REMARK(survey, "Failed an allocation at %zu of %s.", reached,
               figure_of(notes->planned, "site").text);
    }
    if (reached < notes->trial_count) {
        REMARK(survey, "The command did not come to %s again.",
               figure_of(notes->trial_count - reached, "site").text);
    }
}

void survey_conclude(survey_t *survey)
{
    gather_findings(survey);
    fill_tables(survey);
    remark_on_recording(survey);
    remark_on_trials(survey);
}

void survey_free(survey_t *survey)
{
    for (size_t i = 0; i < survey->finding_count; i++) {
        fault_free(&survey->findings[i].fault);
    }
    for (size_t i = 0; i < COUNT_OF(survey->tables); i++) {
        free(survey->tables[i].lines);
    }
    free(survey->findings);
    strings_free(&survey->remarks);
    census_free(&survey->census);
    notes_free(&survey->notes);
}
