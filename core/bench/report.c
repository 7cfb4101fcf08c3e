#include "report.h"

#include <math.h>
#include <ngxpool.h>

enum {
    /* A trace that creates this many pools serves requests. Start-up creates a handful. */
    POOLS_OF_A_SERVER = 100
};

/* Linear cost would give 10. The allowance is for the processor's caches, which are outgrown. */
static const double SAME_COST = 1.5;

/* The allowance is a page or two, by which one process differs from the next. */
static const double FLAT_MEMORY = 1.05;

static bool took_part(const results_t *results, contestant_t who)
{
    for (size_t i = 0; i < results->traces + SYNTHETIC_LOADS; i++) {
        if (!isnan(results->times[i].best[who])) {
            return true;
        }
    }
    return false;
}

/* How many times ngxpool's figure the peer's is. */
static double lead(const event_t *event, contestant_t peer)
{
    return event->best[peer] / event->best[NGXPOOL];
}

static void print_times(FILE *out, const results_t *results)
{
    int columns = 1;

    fputs("Nanoseconds per call, and in brackets the time as a multiple of ngxpool's.\n\n| Load |",
          out);
    for (contestant_t who = 0; who < CONTESTANTS; who++) {
        if (took_part(results, who)) {
            fprintf(out, " %s |", contestant_name(who));
            columns++;
        }
    }
    fputs("\n|---|", out);
    while (--columns > 0) {
        fputs("--:|", out);
    }
    fputs("\n", out);
    for (size_t i = 0; i < results->traces + SYNTHETIC_LOADS; i++) {
        const event_t *event = &results->times[i];

        if (isnan(event->best[NGXPOOL])) {
            continue;
        }
        fprintf(out, "| %s |", event->name);
        for (contestant_t who = 0; who < CONTESTANTS; who++) {
            if (took_part(results, who)) {
                fprintf(out, who > NGXPOOL ? " %.2f (%.2f×) |" : " %.2f |", event->best[who],
                        lead(event, who));
            }
        }
        fputs("\n", out);
    }
}

static void print_size(FILE *out, const event_t *event, const char *unit, double divisor)
{
    if (isnan(event->best[NGXPOOL])) {
        return;
    }
    fprintf(out, "| %s", event->name);
    if (event->steps == NULL) {
        fprintf(out, " | %u | %s |", event->job.count, unit);
    } else {
        fprintf(out, " | %u calls | %s |", event->job.count, unit);
    }
    for (contestant_t who = NGXPOOL; who <= NGINX; who++) {
        fprintf(out, isnan(event->best[who]) ? " - |" : " %.1f |", event->best[who] / divisor);
    }
    fputs("\n", out);
}

static void print_sizes(FILE *out, const results_t *results)
{
    fputs("\n| Scaling and memory | Size | Unit | ngxpool | nginx |\n|---|--:|---|--:|--:|\n", out);
    for (size_t i = 0; i < SCALED_LOADS; i++) {
        print_size(out, &results->scaled[i][0], "ns per call", 1);
        print_size(out, &results->scaled[i][1], "ns per call", 1);
    }
    print_size(out, &results->idle, "bytes per pool", results->idle.job.count);
    for (size_t i = 0; i < results->traces; i++) {
        print_size(out, &results->peaks[i], "KiB at the peak", 1024);
    }
    print_size(out, &results->ring[0], "KiB", 1024);
    print_size(out, &results->ring[1], "KiB", 1024);
    print_size(out, &results->big_array, "KiB", 1024);
}

typedef enum {
    AT_LEAST,
    AT_MOST
} bound_t;

/* The row's title is `measure` followed by `subject`. */
static void print_target(FILE *out, const char *measure, const char *subject, double ratio,
                         bound_t bound, double target)
{
    bool met = bound == AT_LEAST ? ratio >= target : ratio <= target;

    fprintf(out, "| %s%s | %s %.2f× | ", measure, subject,
            bound == AT_LEAST ? "at least" : "at most", target);
    if (isnan(ratio)) {
        fputs("- | not measured |\n", out);
    } else {
        fprintf(out, "%.*f× | %s |\n", fabs(ratio - target) < 0.01 ? 3 : 2, ratio,
                met ? "met" : "**missed**");
    }
}

static size_t pools_created(const event_t *trace)
{
    size_t pools = 0;

    for (size_t i = 0; i < trace->job.count; i++) {
        pools += trace->steps[i].kind == STEP_CREATE;
    }
    return pools;
}

/* The geometric mean over the traces that create at least `pools`; NAN if one lacks a figure. */
static double mean_lead(const results_t *results, contestant_t peer, size_t pools)
{
    double sum = 0;
    double count = 0;

    for (size_t i = 0; i < results->traces; i++) {
        if (pools_created(&results->times[i]) >= pools) {
            sum += log(lead(&results->times[i], peer));
            count++;
        }
    }
    return count > 0 ? exp(sum / count) : NAN;
}

static void print_least_lead(FILE *out, const results_t *results, contestant_t peer)
{
    const char *load = "none";
    double least = NAN;
    char measure[64];

    for (size_t i = 0; i < results->traces + SYNTHETIC_LOADS; i++) {
        double ratio = lead(&results->times[i], peer);

        if (!isnan(ratio) && (isnan(least) || ratio < least)) {
            least = ratio;
            load = results->times[i].name;
        }
    }
    (void)snprintf(measure, sizeof(measure),
                   "Speed over %s on the closest load: ", contestant_name(peer));
    print_target(out, measure, load, least, AT_LEAST, 1);
}

static double growth(const event_t pair[2])
{
    return pair[1].best[NGXPOOL] / pair[0].best[NGXPOOL];
}

static void print_targets(FILE *out, const results_t *results)
{
    const event_t *array = &results->big_array;
    double over_apr = mean_lead(results, APR, 0);

    fputs("\n| Measure | Target | Result | Verdict |\n|---|---|--:|---|\n", out);
    print_target(out, "Speed over nginx, geometric mean of the request traces", "",
                 mean_lead(results, NGINX, POOLS_OF_A_SERVER), AT_LEAST, 3);
    print_target(out, "Speed over APR, geometric mean of all traces", "", over_apr, AT_LEAST, 1.25);
    print_target(out, "The same, stretch target", "", over_apr, AT_LEAST, 1.5);
    print_least_lead(out, results, NGINX);
    print_least_lead(out, results, APR);
    print_target(out, "Memory of an idle pool, over nginx's", "", 1 / lead(&results->idle, NGINX),
                 AT_MOST, 1.05);
    for (size_t i = 0; i < results->traces; i++) {
        const event_t *peak = &results->peaks[i];

        print_target(out, "Peak memory over nginx's: ", peak->name, 1 / lead(peak, NGINX), AT_MOST,
                     1.1 + fmax(0, (double)NGXPOOL_DEFAULT_CACHE_LIMIT / peak->best[NGINX]));
    }
    for (size_t i = 0; i < SCALED_LOADS; i++) {
        print_target(out, "Cost per call at ten times the size: ", results->scaled[i][0].name,
                     growth(results->scaled[i]), AT_MOST, SAME_COST);
    }
    print_target(out, "Memory of the ring after ten times the turns", "", growth(results->ring),
                 AT_MOST, FLAT_MEMORY);
    print_target(out, "Memory of a reclaiming array, over its data", "",
                 array->best[NGXPOOL] / (8.0 * array->job.count), AT_MOST, 1.1);
    fprintf(out, "\nThe targets for peak memory are 1.1× plus the cache's bound of %zu MiB.\n",
            NGXPOOL_DEFAULT_CACHE_LIMIT >> 20);
}

void report_print(FILE *out, const results_t *results)
{
    print_times(out, results);
    print_sizes(out, results);
    print_targets(out, results);
}
