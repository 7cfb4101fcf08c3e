/*
 * One thread does everything. Minimising takes seconds, so between its candidates the minimiser
 * calls back, and the workers are tended from there.
 */
#include "fuzz/campaign/campaign.h"

#include "fuzz/base/clock.h"
#include "fuzz/campaign/store/corpus.h"
#include "fuzz/campaign/triage/triage.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

/* In seconds. */
#define TEND_EVERY 0.02
#define SYNC_EVERY 0.5
#define SAVE_EVERY 5.0
#define MINIMISE_FOR 20.0
#define GRACE 1.5         /* To minimise, after the end; as long again to replay what is left. */
#define PRUNE_EVERY 600.0 /* Workers then start anew, which also bounds their memory. */
#define PRUNE_MARGIN 30.0 /* Pruning is not worth it this close to the end. */

enum {
    /* A resumed corpus is pruned at once if it has doubled, and grown by this many inputs. */
    PRUNE_SLACK = 1000
};

typedef struct {
    const plan_t *plan;
    const folder_t *folder;
    harvest_t *harvest;
    corpus_t corpus;
    workers_t workers;
    runner_t runner;
    triage_t triage;

    bool fuzzing; /* Until the time, the runs, the first finding or the user end it. */
    bool broken;
    failure_t *failure;

    /* Times on the clock. */
    double start;
    double end; /* May be infinite. */
    double minimise_until;
    double next_tend;
    double next_sync;
    double next_save;
    double next_prune;
} campaign_t;

static double least(double a, double b)
{
    return a < b ? a : b;
}

/* Whether `period` has passed since this last returned true. */
static bool is_due(double *next, double period)
{
    double now = clock_seconds();
    bool due = now >= *next;

    *next = due ? now + period : *next;
    return due;
}

static bool receive(void *context, const handover_t *handover, failure_t *failure)
{
    return triage_receive(&((campaign_t *)context)->triage, handover, failure);
}

static void measure(campaign_t *campaign)
{
    run_record_t *run = &campaign->harvest->run;

    triage_count(&campaign->triage);
    workers_measure(&campaign->workers, &run->now, &run->tally);
    run->now.corpus = campaign->corpus.size;
    run->now.findings = findings_open(&campaign->harvest->findings);
    if (campaign->fuzzing) {
        run->now.seconds = clock_seconds() - campaign->start;
        run_sample(run);
    }
}

static bool save(campaign_t *campaign, failure_t *failure)
{
    harvest_t *harvest = campaign->harvest;

    return findings_save(campaign->folder, &harvest->findings, failure) &&
           run_save(campaign->folder, &harvest->run, failure);
}

static bool start_pruning(campaign_t *campaign, failure_t *failure)
{
    return workers_stop(&campaign->workers, failure) && corpus_flush(&campaign->corpus, failure) &&
           workers_prune(&campaign->workers, failure);
}

/* Goes from fuzzing to pruning when that is due, and back when it is done. */
static bool alternate(campaign_t *campaign, workers_state_t before, failure_t *failure)
{
    workers_t *workers = &campaign->workers;

    if (before == WORKERS_PRUNING && workers->state != WORKERS_PRUNING) {
        bool pruned = workers->state == WORKERS_PRUNED;

        if (!(pruned ? corpus_replace : corpus_flush)(&campaign->corpus, failure)) {
            return false;
        }
        campaign->harvest->run.pruned_size = campaign->corpus.size;
        campaign->next_prune = clock_seconds() + PRUNE_EVERY;
        return workers_fuzz(workers, failure);
    }
    if (workers->state == WORKERS_FUZZING && clock_seconds() >= campaign->next_prune &&
        clock_seconds() < campaign->end - PRUNE_MARGIN) {
        return start_pruning(campaign, failure);
    }
    return true;
}

static bool is_over(const campaign_t *campaign)
{
    return clock_seconds() >= campaign->end || campaign->workers.state == WORKERS_IDLE ||
           (campaign->plan->first && campaign->triage.confirmed);
}

static bool stop_fuzzing(campaign_t *campaign, failure_t *failure)
{
    bool stopped = workers_stop(&campaign->workers, failure);

    measure(campaign);
    campaign->fuzzing = false;
    return stopped && corpus_flush(&campaign->corpus, failure);
}

static bool tend_workers(campaign_t *campaign, int wait_ms, failure_t *failure)
{
    const plan_t *plan = campaign->plan;
    workers_state_t before = campaign->workers.state;

    if (!workers_poll(&campaign->workers, wait_ms, failure) ||
        !alternate(campaign, before, failure)) {
        return false;
    }
    if (is_over(campaign)) {
        return stop_fuzzing(campaign, failure);
    }

    bool pruning = campaign->workers.state == WORKERS_PRUNING;

    if (!pruning && is_due(&campaign->next_sync, SYNC_EVERY) &&
        !corpus_sync(&campaign->corpus, failure)) {
        return false;
    }
    measure(campaign);
    plan->progress(plan->context, &campaign->harvest->run.now, pruning);
    return !is_due(&campaign->next_save, SAVE_EVERY) || save(campaign, failure);
}

static void tend(campaign_t *campaign, int wait_ms)
{
    if (*campaign->plan->interrupted) {
        campaign->end = least(campaign->end, clock_seconds());
    }
    if (campaign->fuzzing && !campaign->broken) {
        campaign->broken = !tend_workers(campaign, wait_ms, campaign->failure);
    }
}

static bool may_go_on(void *context)
{
    campaign_t *campaign = context;

    if (is_due(&campaign->next_tend, TEND_EVERY)) {
        tend(campaign, 0);
    }
    return !campaign->broken &&
           clock_seconds() < least(campaign->minimise_until, campaign->end + GRACE);
}

/* Shares what is left of the time among the findings that wait. */
static void set_minimising_time(campaign_t *campaign)
{
    double now = clock_seconds();
    size_t waiting = campaign->plan->first ? 1 : triage_backlog(&campaign->triage);
    double share = (campaign->end + GRACE - now) / (double)(waiting > 0 ? waiting : 1);

    campaign->minimise_until = now + least(share, MINIMISE_FOR);
}

static void recheck_findings(campaign_t *campaign)
{
    findings_t *findings = &campaign->harvest->findings;

    for (size_t i = 0; i < findings->count && !campaign->broken; i++) {
        if (clock_seconds() < campaign->end + GRACE) {
            set_minimising_time(campaign);
            if (!triage_recheck(&campaign->triage, findings->entries[i], campaign->failure)) {
                campaign->broken = true;
            }
            tend(campaign, 0);
        }
    }
}

static bool has_triage_to_do(const campaign_t *campaign)
{
    const triage_t *triage = &campaign->triage;
    double now = clock_seconds();

    if (triage->queue_length == 0 || (campaign->plan->first && triage->confirmed)) {
        return false;
    }
    if (now < campaign->end) {
        return true;
    }
    return triage_backlog(triage) > 0 && (now < campaign->end + 2 * GRACE || !triage->confirmed);
}

static void run(campaign_t *campaign)
{
    recheck_findings(campaign);
    while (!campaign->broken && (campaign->fuzzing || has_triage_to_do(campaign))) {
        const entry_t *news = NULL;

        if (!has_triage_to_do(campaign)) {
            tend(campaign, 100);
            continue;
        }
        set_minimising_time(campaign);
        if (!triage_step(&campaign->triage, &news, campaign->failure)) {
            campaign->broken = true;
        } else if (news != NULL) {
            campaign->plan->announce(campaign->plan->context, news);
        }
        tend(campaign, 0);
    }
}

/* Starts pruning if the corpus has outgrown its last pruning, and else fuzzing. */
static bool start_workers(campaign_t *campaign, failure_t *failure)
{
    uint64_t *pruned_size = &campaign->harvest->run.pruned_size;
    history_t history;
    bool loaded = history_load(campaign->folder, &history, failure);

    *pruned_size =
        history.count > 0 ? history.runs[history.count - 1].pruned_size : campaign->corpus.size;
    free(history.runs);

    bool overgrown = campaign->corpus.size > 2 * *pruned_size + PRUNE_SLACK &&
                     campaign->end > campaign->start + PRUNE_MARGIN;

    return loaded &&
           (campaign->plan->prune || overgrown ? start_pruning(campaign, failure)
                                               : workers_fuzz(&campaign->workers, failure));
}

static bool open_parts(campaign_t *campaign, failure_t *failure)
{
    const plan_t *plan = campaign->plan;
    const folder_t *folder = campaign->folder;
    path_t scratch = folder_path(folder, FOLDER_WORK "/replay");

    remove_tree(scratch.text);
    return findings_load(folder, &campaign->harvest->findings, failure) &&
           corpus_open(&campaign->corpus, folder, failure) &&
           corpus_prepare(&campaign->corpus, failure) &&
           (plan->starter == NULL || campaign->corpus.size > 0 ||
            corpus_import(&campaign->corpus, plan->starter, failure)) &&
           triage_open(&campaign->triage, failure) && workers_open(&campaign->workers, failure) &&
           start_workers(campaign, failure) && make_folder(scratch.text, failure) &&
           runner_open(&campaign->runner, &plan->setup, scratch.text, failure);
}

static bool finish(campaign_t *campaign, failure_t *failure)
{
    harvest_t *harvest = campaign->harvest;

    measure(campaign);
    harvest->first_execution = campaign->triage.first_execution;
    harvest->pending = triage_backlog(&campaign->triage);
    triage_drop_known(&campaign->triage);
    if (!save(campaign, failure)) {
        return false;
    }
    if (harvest->run.now.operations == 0 && !campaign->triage.confirmed) {
        return FAIL(failure, "the campaign executed nothing, so it shows nothing: see %s",
                    campaign->workers.log.path.text);
    }
    return true;
}

bool campaign_run(const plan_t *plan, const folder_t *folder, harvest_t *harvest,
                  failure_t *failure)
{
    double start = clock_seconds();
    campaign_t campaign = {
        .plan = plan,
        .folder = folder,
        .harvest = harvest,
        .workers = {.setup = plan->setup,
                    .jobs = plan->jobs,
                    .seed = plan->seed,
                    .runs = plan->runs,
                    .work = folder_path(folder, FOLDER_WORK "/tmp"),
                    .inbox = "../" CORPUS_INBOX,
                    .corpus = "../../" FOLDER_CORPUS,
                    .log.path = folder_path(folder, FOLDER_LOG),
                    .receive = receive,
                    .context = &campaign},
        .runner = {.output_fd = -1},
        .triage = {.folder = folder,
                   .findings = &harvest->findings,
                   .workers = &campaign.workers,
                   .minimizer = {&campaign.runner, may_go_on, &campaign, false},
                   .run_id = harvest->run.id},
        .fuzzing = true,
        .failure = failure,
        .start = start,
        .end = plan->seconds > 0 ? start + plan->seconds : INFINITY,
        .next_prune = start + PRUNE_EVERY,
    };

    *harvest = (harvest_t){0};
    run_begin(&harvest->run, plan->seed, plan->jobs);
    campaign.broken = !open_parts(&campaign, failure);
    run(&campaign);

    bool finished = !campaign.broken && finish(&campaign, failure);

    runner_close(&campaign.runner);
    workers_close(&campaign.workers);
    triage_close(&campaign.triage);
    corpus_close(&campaign.corpus);

    /* After a failure the inbox may hold inputs that the corpus lacks. */
    if (finished) {
        remove_tree(folder_path(folder, FOLDER_WORK).text);
        rmdir(folder_path(folder, FOLDER_PENDING).text);
    }
    return finished;
}
