#include "fuzz/campaign/triage/suspect.h"

enum {
    REPLAYS = 3
};

static bool check_steady(runner_t *runner, suspect_t *suspect, failure_t *failure)
{
    const finding_t *finding = &suspect->verdict.finding;
    unsigned flags = RUN_FRESH | RUN_BRIEF | (is_hang(finding) ? RUN_HASTY : 0);
    verdict_t again;

    for (int i = 1; i < REPLAYS && suspect->steady; i++) {
        if (!runner_run(runner, &suspect->script, flags, &again, failure)) {
            return false;
        }
        suspect->steady = strcmp(again.finding.signature, finding->signature) == 0;
    }
    return true;
}

bool suspect_replay(runner_t *runner, suspect_t *suspect, failure_t *failure)
{
    for (int i = 0; i < REPLAYS && !suspect->verdict.failed; i++) {
        suspect->steady = i == 0;
        if (!runner_run(runner, &suspect->script, RUN_FRESH | RUN_BRIEF, &suspect->verdict,
                        failure)) {
            return false;
        }
    }
    if (!is_timed(&suspect->verdict.finding)) {
        return true;
    }

    bool checked = check_steady(runner, suspect, failure);

    if (!suspect->steady) {
        suspect->verdict = (verdict_t){0};
    }
    return checked;
}

bool suspect_refine(minimizer_t *minimizer, suspect_t *suspect, failure_t *failure)
{
    bool done = minimize(minimizer, &suspect->script, &suspect->verdict, failure);

    suspect->minimised = done && minimizer->finished;

    /* What has been gained stays if the time runs out. */
    return (done && check_steady(minimizer->runner, suspect, failure)) ||
           minimizer->runner->gave_up;
}

bool suspect_improve(entry_t *entry, const suspect_t *suspect)
{
    state_t state = suspect->ignored ? STATE_IGNORED : suspect->steady ? STATE_OPEN : STATE_FLAKY;
    size_t lines = suspect->script.count + 1;
    bool better = entry->script == NULL || state < entry->state ||
                  (state == entry->state && lines < entry_lines(entry) + !entry->minimised);

    entry->attempts++;
    if (better) {
        char *text = script_text(&suspect->script);

        entry_set_script(entry, text);
        free(text);
        entry->verdict = suspect->verdict;
        entry->state = state;
        entry->now[0] = '\0';
        entry->minimised = suspect->minimised;
    }
    return better;
}
