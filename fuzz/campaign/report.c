#include "fuzz/campaign/report.h"

#include "fuzz/campaign/escape.h"
#include "fuzz/campaign/figures.h"
#include "fuzz/campaign/plot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char head[] =
    "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta http-equiv=\"Content-Security-Policy\""
    " content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
    "<title>poolproof campaign</title>\n<style>\n"
    ":root { color-scheme: light dark; --ink: #1c2128; --dim: #59636e; --line: #d8dee4;\n"
    "  --paper: #fff; --card: #f6f8fa; --mark: #0b62c4; --bad: #c01c28; --good: #17753a }\n"
    "@media (prefers-color-scheme: dark) { :root { --ink: #e6edf3; --dim: #9da7b1;\n"
    "  --line: #363d46; --paper: #0f1318; --card: #1a2028; --mark: #62a9f7; --bad: #ff8a80;\n"
    "  --good: #5ecb7c } }\n"
    "body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);\n"
    "  max-width: 64rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }\n"
    "h1 { margin: 0 } h2 { margin-top: 2.2rem } h3 { margin: 0 0 .5rem } a { color: var(--mark) }\n"
    "code, pre { font: 13px/1.5 ui-monospace, monospace }\n"
    "pre { background: var(--card); padding: .7rem; overflow-x: auto; margin: .6rem 0 0 }\n"
    "mark { background: none; color: var(--bad); font-weight: bold }\n"
    ".bad { color: var(--bad) } .good { color: var(--good) } .dim, dt { color: var(--dim) }\n"
    ".totals { display: flex; flex-wrap: wrap; gap: .6rem 2rem }\n"
    ".totals dd { margin: 0; font-size: 1.3rem; font-weight: 600 }\n"
    "article { border: 1px solid var(--line); border-radius: 6px; padding: 1rem; margin: 1rem 0 }\n"
    "article dl { display: grid; grid-template-columns: 6rem 1fr; margin: 0 } dd { margin: 0 }\n"
    ".columns { display: grid; gap: 1rem 2rem; align-items: start;\n"
    "  grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)) }\n"
    "figure { margin: 0 } figcaption { font-weight: 600 } svg { width: 100% }\n"
    ".grid { stroke: var(--line) } .tick { fill: var(--dim); font-size: 12px }\n"
    ".curve { fill: none; stroke: var(--mark); stroke-width: 2; stroke-linecap: round;\n"
    "  stroke-linejoin: round }\n"
    "table { border-collapse: collapse; width: 100% }\n"
    "th, td { text-align: left; padding: .15rem .5rem; border-bottom: 1px solid var(--line) }\n"
    ".n { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }\n"
    ".bar { width: 22% } .bar div { height: .6rem; background: var(--mark) }\n"
    "</style></head><body>\n";

bool summary_load(summary_t *summary, const char *path, failure_t *failure)
{
    const folder_t *folder = &summary->folder;
    strings_t corpus = {0};
    strings_t pending = {0};

    *summary = (summary_t){0};

    bool loaded = folder_read(&summary->folder, path, failure) &&
                  history_load(folder, &summary->history, failure) &&
                  findings_load(folder, &summary->findings, failure) &&
                  list_folder(folder_path(folder, FOLDER_CORPUS).text, &corpus, failure) &&
                  list_folder(folder_path(folder, FOLDER_PENDING).text, &pending, failure);

    summary->history.total.corpus = corpus.count;
    summary->history.total.findings = findings_open(&summary->findings);
    summary->pending = pending.count;
    strings_free(&corpus);
    strings_free(&pending);
    return loaded;
}

void summary_free(summary_t *summary)
{
    free(summary->history.runs);
    findings_free(&summary->findings);
}

/* The only way for text to get into the page. */
static void put(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    write_markup(out, text);
    fputs(after, out);
}

static void write_total(FILE *out, const char *name, figure_t figure)
{
    put(out, "<div><dt>", name, "</dt>");
    put(out, "<dd>", figure.text, "</dd></div>\n");
}

static void write_overview(FILE *out, const summary_t *summary)
{
    const sample_t *total = &summary->history.total;
    setup_t setup = folder_setup(&summary->folder);

    if (total->findings > 0) {
        put(out, "<h1 class=\"bad\">", figure_of(total->findings, "finding").text, "</h1>\n");
    } else if (total->executions == 0 || summary->pending > 0) {
        fputs("<h1>No verdict yet</h1>\n", out);
    } else {
        fputs("<h1 class=\"good\">No findings</h1>\n", out);
    }
    put(out, "<p class=\"dim\">poolproof campaign <code>", summary->folder.path, "</code>");
    put(out, " on <code>", subject_name(&setup), "</code>");
    put(out, " with profile <code>", profile_name(setup.profile), "</code></p>\n");
    if (summary->pending > 0) {
        put(out, "<p class=\"bad\">Resume the campaign to replay ",
            figure_of(summary->pending, "failing input").text, " in pending/.</p>\n");
    }
    fputs("<dl class=\"totals\">\n", out);
    write_total(out, "Time", figure_duration(total->seconds));
    write_total(out, "Runs", figure_count(summary->history.count));
    write_total(out, "Executions", figure_count(total->executions));
    write_total(out, "Checked operations", figure_count(total->operations));
    write_total(out, "Edges", figure_count(total->edges));
    write_total(out, "Features", figure_count(total->features));
    write_total(out, "Corpus", figure_count(total->corpus));
    fputs("</dl>\n", out);
}

static void write_script(FILE *out, const entry_t *entry)
{
    char *copy = format_text("%s", entry->script);
    char *rest = copy;
    unsigned number = 0;

    fputs("<pre>", out);
    for (const char *line; (line = strsep(&rest, "\n")) != NULL;) {
        bool marked = ++number == entry->verdict.line;

        put(out, marked ? "<mark>" : "", line, marked ? "</mark>" : "");
        fputs(rest != NULL ? "\n" : "", out);
    }
    fputs("</pre>\n", out);
    free(copy);
}

static void write_finding(FILE *out, const folder_t *folder, const entry_t *entry)
{
    const verdict_t *verdict = &entry->verdict;
    setup_t setup = folder_setup(folder);
    char *command =
        replay_command("poolproof", entry_path(folder, entry, FINDING_SCRIPT).text, &setup);

    put(out, "<article id=\"", verdict->finding.signature, "\">");
    put(out, "<h3>", verdict->finding.signature, "</h3>\n<dl>");
    fprintf(out, "<dt>Line %u</dt>", verdict->line);
    put(out, "<dd><code>", verdict->operation, "</code></dd>\n");
    put(out, "<dt>Check</dt><dd>", verdict->finding.check, "");
    put(out, " (mode ", verdict_mode(verdict), ")</dd>\n");
    put(out, "<dt>Expected</dt><dd>", verdict->finding.expected, "</dd>\n");
    put(out, "<dt>Actual</dt><dd>", verdict->finding.actual, "</dd>\n");
    put(out, "<dt>Reproduce</dt><dd><code>", command, "</code></dd></dl>\n");
    write_script(out, entry);
    if (verdict->details[0] != '\0') {
        put(out, "<details><summary>Report</summary><pre>", verdict->details, "</pre></details>\n");
    }
    fputs("</article>\n", out);
    free(command);
}

static void write_findings(FILE *out, const summary_t *summary)
{
    const findings_t *findings = &summary->findings;

    if (findings->count == 0) {
        return;
    }
    fputs("<h2>Findings</h2>\n<table><tr><th>Signature</th><th>State</th>"
          "<th class=\"n\">Lines</th><th class=\"n\">Count</th></tr>\n",
          out);
    for (size_t i = 0; i < findings->count; i++) {
        const entry_t *entry = findings->entries[i];

        put(out, "<tr><td><a href=\"#", entry->verdict.finding.signature, "\">");
        put(out, "", entry->verdict.finding.signature, "</a></td>");
        put(out, "<td>", state_name(entry->state),
            entry->minimised ? "</td>" : ", not fully minimised</td>");
        put(out, "<td class=\"n\">", figure_count(entry_lines(entry)).text, "</td>");
        put(out, "<td class=\"n\">", figure_count(entry_count(entry)).text, "</td></tr>\n");
    }
    fputs("</table>\n", out);
    for (size_t i = 0; i < findings->count; i++) {
        write_finding(out, &summary->folder, findings->entries[i]);
    }
}

static double edges(const sample_t *sample, const sample_t *before)
{
    (void)before;
    return (double)sample->edges;
}

static double features(const sample_t *sample, const sample_t *before)
{
    (void)before;
    return (double)sample->features;
}

static double execution_rate(const sample_t *sample, const sample_t *before)
{
    return per_second(sample->executions - before->executions, sample->seconds - before->seconds);
}

static double operation_rate(const sample_t *sample, const sample_t *before)
{
    return per_second(sample->operations - before->operations, sample->seconds - before->seconds);
}

static void write_plots(FILE *out, const history_t *history)
{
    fputs("<h2>Coverage and speed</h2>\n<div class=\"columns\">\n", out);
    plot_write(out, history, "Edges", edges);
    plot_write(out, history, "Features", features);
    plot_write(out, history, "Executions a second", execution_rate);
    plot_write(out, history, "Checked operations a second", operation_rate);
    fputs(
        "</div>\n<p class=\"dim\">Edges are branches of instrumented code. Features add how often"
        " each was taken, and the states that the oracle observed. Runs are laid end to end.</p>\n",
        out);
}

/* Two tables, side by side where there is room. */
static void write_counts(FILE *out, const char *heading, const char *const *names,
                         const uint64_t *counts, size_t size)
{
    uint64_t most = 1;

    for (size_t i = 0; i < size; i++) {
        most = counts[i] > most ? counts[i] : most;
    }
    fprintf(out, "<h2>%s</h2>\n<div class=\"columns\"><table>\n", heading);
    for (size_t i = 0; i < size; i++) {
        put(out, i == (size + 1) / 2 ? "</table><table>\n<tr><td>" : "<tr><td>", names[i], "</td>");
        put(out, counts[i] > 0 ? "<td class=\"n\">" : "<td class=\"n dim\">",
            counts[i] > 0 ? figure_count(counts[i]).text : "never", "</td>");
        fprintf(out, "<td class=\"bar\"><div style=\"width: %.0f%%\"></div></td></tr>\n",
                100 * log1p((double)counts[i]) / log1p((double)most));
    }
    fputs("</table></div>\n", out);
}

static void write_tally(FILE *out, const tally_t *tally)
{
    const char *paths[PATH_COUNT];
    const char *operations[OP_LIMIT];

    for (rare_path_t path = 0; path < PATH_COUNT; path++) {
        paths[path] = rare_path_text(path);
    }
    for (unsigned code = 1; code < OP_LIMIT; code++) {
        operations[code] = operation(code)->name;
    }
    write_counts(out, "Rare paths", paths, tally->paths, PATH_COUNT);
    write_counts(out, "Operations", operations + 1, tally->operations + 1, OP_LIMIT - 1);
    put(out, "<p class=\"dim\">Bars are logarithmic. ",
        figure_of(tally->left_out, "operation").text,
        " left out, because the subject lacks them or the profile forbids them.</p>\n");
}

bool report_write(const summary_t *summary, failure_t *failure)
{
    builder_t builder;
    FILE *out = builder_open(&builder);

    fputs(head, out);
    write_overview(out, summary);
    write_findings(out, summary);
    write_plots(out, &summary->history);
    write_tally(out, &summary->history.tally);
    fputs("</body></html>\n", out);
    return write_built(folder_path(&summary->folder, FOLDER_REPORT).text, &builder, WRITE_THROUGH,
                       failure);
}
