#include "fuzz/watch/watch.h"

#include "fuzz/watch/trial.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* A run hangs if it takes so many times as long as the first, and so many seconds more. */
#define HANG_FACTOR 5
#define HANG_SECONDS 10

static char *command_text(char *const *words)
{
    builder_t builder;
    FILE *out = builder_open(&builder);

    for (char *const *word = words; *word != NULL; word++) {
        fputs(word > words ? " " : "", out);
        write_shell_word(out, *word);
    }
    return builder_close(&builder);
}

/* Trials stay in the notes until they are known to be stale, so that no interruption loses them. */
static bool clear_folder(const plan_t *plan, notes_t *notes, failure_t *failure)
{
    char *command = command_text(plan->watched.words);

    if (!plan->fail_each || notes->trial_count >= notes->planned ||
        strcmp(command, notes->command) != 0) {
        while (notes->trial_count > 0) {
            trial_free(&notes->trials[--notes->trial_count]);
        }
        notes->planned = 0;
    }
    free(notes->command);
    notes->command = command;
    notes->recorded = false;
    notes_set(&notes->trouble, "");
    strings_free(&notes->through);
    for (size_t i = 0; i < plan->through->count; i++) {
        strings_add(&notes->through, plan->through->items[i]);
    }
    notes_drop_traces(notes);
    unlink(path_join(notes->folder, WATCH_REPORT).text);
    unlink(path_join(notes->folder, WATCH_RECORDING).text);
    return notes_save(notes, failure);
}

static bool record(plan_t *plan, ending_t *ending, failure_t *failure)
{
    path_t name = path_join(plan->folder, WATCH_RECORDING);
    path_t path;
    int fd = open(name.text, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    bool ran = (fd >= 0 && realpath(name.text, path.text) != NULL) ||
               FAIL(failure, "cannot write %s: %s", name.text, strerror(errno));

    ran = ran && recording_prepare(fd, &(orders_t){plan->call_limit, NULL}, failure) &&
          watched_run(&plan->watched, &(conditions_t){fd, path.text, .listens = plan->fail_each},
                      ending, failure);
    if (fd >= 0) {
        close(fd);
    }
    if (fd >= 0 && !ran) {
        unlink(name.text);
    }
    return ran;
}

/* Why the first run allows no verdict, or NULL. The caller frees it. */
static char *find_trouble(const plan_t *plan, const census_t *census, const ending_t *ending)
{
    /* A test suite may crash on purpose, but then no crash can be laid at a failure's door. */
    char *crash =
        plan->fail_each ? describe_crash(&census->recording, &census->frames, plan->through) : NULL;
    char *trouble = NULL;

    if (crash != NULL) {
        trouble = format_text("the command failed with nothing injected: %s", crash);
    } else if (ending->stopped_by == 0 && WIFSIGNALED(ending->status)) {
        crash = signal_name(WTERMSIG(ending->status));
        trouble = format_text("the command failed with nothing injected: it ended by %s", crash);
    } else if (ending->stopped_by == 0 && WEXITSTATUS(ending->status) != 0) {
        trouble = format_text("the command failed with nothing injected: its status was %d",
                              WEXITSTATUS(ending->status));
    } else if (census->calls == 0) {
        trouble = format_text("the command made no pool call. It must use an ngxpool that can be "
                              "watched, in a program that is not setuid or linked with -static");
    } else if (ending->stopped_by != 0 && plan->fail_each) {
        trouble = format_text("the first run was interrupted, and --fail-each needs a command that "
                              "ends by itself");
    }
    free(crash);
    return trouble;
}

/* A pattern may match any part of a name, but a line number must match whole. */
static bool is_chosen(const site_t *site, const strings_t *only)
{
    const frame_t *frame = site->frame;
    bool chosen = only->count == 0;

    for (size_t i = 0; !chosen && i < only->count; i++) {
        const char *colon = strrchr(only->items[i], ':');
        bool has_line = colon != NULL && isdigit((unsigned char)colon[1]);
        char *pattern = format_text("*%s%s", only->items[i], has_line ? "" : "*");

        chosen = fnmatch(pattern, frame->function, 0) == 0 ||
                 fnmatch(pattern, frame->place, 0) == 0 ||
                 fnmatch(pattern, path_name(frame->module), 0) == 0;
        free(pattern);
    }
    return chosen && site->targets.count > 0;
}

/* Changes when a program that made pool calls is rebuilt. */
static digest_t digest_of_build(const recording_t *recording)
{
    strings_t lines = {0};
    builder_t builder;
    FILE *out = builder_open(&builder);

    for (size_t i = 0; i < recording_count(recording, ENTRY_MODULE); i++) {
        const char *path = ((const module_entry_t *)recording_at(recording, ENTRY_MODULE, i))->path;
        struct stat status = {0};

        stat(path, &status);

        char *line = format_text("%s %lld %lld.%ld", path_name(path), (long long)status.st_size,
                                 (long long)status.st_mtim.tv_sec, status.st_mtim.tv_nsec);

        strings_insert(&lines, line);
        free(line);
    }
    for (size_t i = 0; i < lines.count; i++) {
        fputs(lines.items[i], out);
    }

    char *text = builder_close(&builder);
    digest_t digest = digest_of(text, strlen(text));

    free(text);
    strings_free(&lines);
    return digest;
}

static bool has_trial(const notes_t *notes, const site_t *site)
{
    for (size_t i = 0; i < notes->trial_count; i++) {
        if (strcmp(notes->trials[i].site, site->full_name) == 0) {
            return true;
        }
    }
    return false;
}

static void plan_trials(const plan_t *plan, survey_t *survey)
{
    notes_t *notes = &survey->notes;
    digest_t build = digest_of_build(&survey->census.recording);

    while (strcmp(build.text, notes->build.text) != 0 && notes->trial_count > 0) {
        trial_free(&notes->trials[--notes->trial_count]);
    }
    notes->build = build;
    notes->planned = notes->trial_count;
    for (size_t i = 0; i < survey->census.site_count; i++) {
        const site_t *site = survey->census.sites[i];

        notes->planned += is_chosen(site, plan->only) && !has_trial(notes, site);
    }

    char *text =
        notes->trial_count > 0
            ? format_text("Resuming after %zu of %zu sites.", notes->trial_count, notes->planned)
            : format_text("Sites to fail, one run each: %zu.", notes->planned);

    plan->watched.say(text);
    free(text);
}

static bool fail_each(plan_t *plan, survey_t *survey, const ending_t *first, failure_t *failure)
{
    notes_t *notes = &survey->notes;
    court_t court = {
        .watched = &plan->watched,
        .through = plan->through,
        .program = plan->program,
        .command = notes->command,
        .usual = &first->output,
        .hidden = true,
        .limit = plan->timeout > 0 ? plan->timeout : HANG_FACTOR * first->seconds + HANG_SECONDS,
        .linger = 2 * first->lingered,
    };
    bool stopped = false;

    plan_trials(plan, survey);
    notes_set(&notes->trouble, "not all sites were failed yet. The same command resumes");
    for (size_t i = 0; !stopped && i < survey->census.site_count; i++) {
        const site_t *site = survey->census.sites[i];
        trial_t trial;

        if (!is_chosen(site, plan->only) || has_trial(notes, site)) {
            continue;
        }
        if (!notes_save(notes, failure) ||
            !trial_run(&court, &site->targets, &trial, &stopped, failure)) {
            return false;
        }
        if (!stopped) {
            notes_set(&trial.site, site->full_name);
            *APPEND(notes->trials, notes->trial_count) = trial;
            plan->progress(&trial, site, notes->trial_count, notes->planned);
        }
    }
    if (!stopped) {
        notes_set(&notes->trouble,
                  notes->planned > 0 ? "" : "no site that allocated matches --only");
    }
    return true;
}

bool watch_command(plan_t *plan, survey_t *survey, failure_t *failure)
{
    notes_t *notes = &survey->notes;
    ending_t first = {0};

    /* A mistyped command must not cost the results of the last one. */
    *notes = (notes_t){.lock = -1};
    if (!watched_exists(&plan->watched, failure) || !notes_claim(notes, plan->folder, failure) ||
        !clear_folder(plan, notes, failure) || !watched_open(&plan->watched, failure)) {
        return false;
    }

    bool done = record(plan, &first, failure) && survey_take_recording(survey, failure);
    char *trouble = done ? find_trouble(plan, &survey->census, &first) : NULL;

    if (trouble != NULL) {
        notes_set(&notes->trouble, trouble);
    } else if (done && plan->fail_each) {
        done = fail_each(plan, survey, &first, failure);
    }
    done = done && notes_save(notes, failure);
    watched_close(&plan->watched);
    strings_free(&first.output.reports);
    free(trouble);
    return done;
}

bool watch_one_failure(plan_t *plan, const char *target, trial_t *trial, failure_t *failure)
{
    char *command = command_text(plan->watched.words);
    court_t court = {
        .watched = &plan->watched,
        .through = plan->through,
        .program = plan->program,
        .command = command,
        .usual = &(output_t){0},
        .limit = plan->timeout,
    };
    bool stopped = false;
    bool done = watched_open(&plan->watched, failure);

    *trial = (trial_t){0};
    if (done) {
        done = trial_run(&court, &(strings_t){(char **)&target, 1}, trial, &stopped, failure);
        watched_close(&plan->watched);
    }
    free(command);
    return done;
}
