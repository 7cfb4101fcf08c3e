#include "fuzz/cli/session.h"

#include "fuzz/cli/print.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* For the signal handler. Empty while there is no runner. */
static path_t scratch;

static bool try_layout(session_t *session, const char *root, const char *helpers,
                       const char *corpus)
{
    if (root == NULL) {
        return false;
    }
    session->starter = path_join(root, corpus);
    return realpath(path_join(root, helpers).text, session->helpers.text) != NULL &&
           path_exists(path_join(session->helpers.text, "runner_asan").text);
}

static bool try_runfiles(session_t *session, const char *runfiles)
{
    return try_layout(session, runfiles, "poolproof/fuzz/targets", "poolproof/corpus");
}

static bool find_own_files(session_t *session, failure_t *failure)
{
    path_t self;

    if (realpath("/proc/self/exe", self.text) == NULL) {
        return FAIL(failure, "cannot find this program through /proc: %s", strerror(errno));
    }

    char *runfiles = format_text("%s.runfiles", self.text);

    *strrchr(self.text, '/') = '\0';

    bool found =
        try_layout(session, self.text, "../libexec/poolproof", "../share/poolproof/corpus") ||
        try_runfiles(session, getenv("TEST_SRCDIR")) || try_runfiles(session, runfiles) ||
        try_runfiles(session, getenv("RUNFILES_DIR"));

    free(runfiles);
    return found ||
           FAIL(failure, "the helper programs are missing from %s/../libexec/poolproof", self.text);
}

/* Links stay as they are, so that libpool.so remains one subject from version to version. */
static bool find_subject(session_t *session, const char *path, failure_t *failure)
{
    path_t here;

    if (access(path, R_OK) != 0 || getcwd(here.text, sizeof(here.text)) == NULL) {
        return FAIL(failure, "%s: %s", path, strerror(errno));
    }
    while (starts_with(path, "./") && path[2] != '/') {
        path += 2;
    }
    session->subject = path[0] == '/' ? path_join("/", path + 1) : path_join(here.text, path);
    session->setup.subject = session->subject.text;
    return true;
}

static const char *temporary_folder(void)
{
    const char *const choices[] = {getenv("TEST_TMPDIR"), getenv("TMPDIR"), "/tmp"};

    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        if (choices[i] != NULL && is_folder(choices[i]) && access(choices[i], W_OK) == 0) {
            return choices[i];
        }
    }
    return ".";
}

static void clean_up_and_die(int number)
{
    rmdir(scratch.text);
    raise(number);
}

static void clean_up_on_signals(const runner_t *runner)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGPIPE, SIGHUP};
    struct sigaction action = {.sa_handler = clean_up_and_die, .sa_flags = SA_RESETHAND};

    scratch = runner->scratch;
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction old;

        if (sigaction(numbers[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL) {
            sigaction(numbers[i], &action, NULL);
        }
    }
}

bool session_open(session_t *session, const options_t *options, failure_t *failure)
{
    *session = (session_t){
        .setup = {.helpers = session->helpers.text,
                  .profile = options->profile,
                  .valgrind = options->valgrind,
                  .sweep = options->sweep},
        .runner = {.output_fd = -1},
    };
    if (!find_own_files(session, failure) ||
        (options->subject != NULL && !find_subject(session, options->subject, failure)) ||
        !runner_open(&session->runner, &session->setup, temporary_folder(), failure)) {
        return false;
    }
    clean_up_on_signals(&session->runner);
    if (options->subject != NULL) {
        print_lacking(options->subject, &session->runner.process.channel->menu);
    }
    return true;
}

void session_close(session_t *session)
{
    runner_close(&session->runner);
    session->runner = (runner_t){.output_fd = -1};
    scratch.text[0] = '\0';
}
