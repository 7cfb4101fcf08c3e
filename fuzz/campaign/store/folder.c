#include "fuzz/campaign/store/folder.h"

#include "fuzz/campaign/store/record.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

bool is_campaign(const char *path)
{
    return path_exists(path_join(path, FOLDER_MARK).text);
}

path_t folder_path(const folder_t *folder, const char *name)
{
    return path_join(folder->path, name);
}

static bool read_mark(folder_t *folder, const record_t *mark, failure_t *failure)
{
    uint64_t format = record_number(mark, "format");

    if (format > FOLDER_FORMAT) {
        return FAIL(failure,
                    "%s has campaign format version %" PRIu64
                    ", newer than this poolproof's %d: use a newer poolproof",
                    folder->path, format, FOLDER_FORMAT);
    }
    if (format == 0 || !profile_parse(record_text(mark, "profile"), &folder->profile)) {
        return FAIL(failure, "%s is damaged: it names no format version or no profile",
                    folder_path(folder, FOLDER_MARK).text);
    }
    SET_TEXT(folder->subject.text, record_text(mark, "subject"));
    return true;
}

bool folder_read(folder_t *folder, const char *path, failure_t *failure)
{
    record_t mark;

    *folder = (folder_t){.path = path, .lock = -1};
    if (!path_exists(path)) {
        return FAIL(failure, "%s: %s", path, strerror(errno));
    }
    if (!is_campaign(path)) {
        return FAIL(failure, "%s is not a campaign: it has no " FOLDER_MARK, path);
    }

    bool read = record_read(folder_path(folder, FOLDER_MARK).text, &mark, failure) &&
                read_mark(folder, &mark, failure);

    record_free(&mark);
    return read;
}

setup_t folder_setup(const folder_t *folder)
{
    const char *subject = folder->subject.text;

    return (setup_t){.subject = subject[0] != '\0' ? subject : NULL, .profile = folder->profile};
}

bool folder_matches(const folder_t *folder, const setup_t *setup)
{
    const char *subject = setup->subject != NULL ? setup->subject : "";

    return folder->profile == setup->profile &&
           strcmp(path_name(folder->subject.text), path_name(subject)) == 0;
}

static bool lock(folder_t *folder, failure_t *failure)
{
    folder->lock = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->lock >= 0 && flock(folder->lock, LOCK_EX | LOCK_NB) == 0) {
        return true;
    }
    if (errno == EWOULDBLOCK) {
        return FAIL(failure, "%s is in use: another campaign is already running in it",
                    folder->path);
    }
    return FAIL(failure, "cannot lock %s: %s", folder->path, strerror(errno));
}

static bool check_existing(const char *path, const setup_t *setup, failure_t *failure)
{
    folder_t old;

    if (!folder_read(&old, path, failure)) {
        return false;
    }

    setup_t its = folder_setup(&old);

    return folder_matches(&old, setup) ||
           FAIL(failure,
                "%s is a campaign on %s with profile %s, not on %s with profile %s: "
                "use another folder",
                path, subject_name(&its), profile_name(its.profile), subject_name(setup),
                profile_name(setup->profile));
}

static bool is_empty_folder(const char *path)
{
    strings_t names = {0};
    failure_t ignored;
    bool empty = is_folder(path) && list_folder(path, &names, &ignored) && names.count == 0;

    strings_free(&names);
    return empty;
}

/* A campaign writes over these, so it may move in only where nobody else has them. */
static bool check_vacant(const char *path, failure_t *failure)
{
    static const char *const names[] = {FOLDER_LEDGER, FOLDER_FINDINGS, FOLDER_PENDING,
                                        FOLDER_RUNS,   FOLDER_LOG,      FOLDER_LOG ".1",
                                        FOLDER_REPORT, FOLDER_WORK};

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        path_t taken = path_join(path, names[i]);

        if (path_exists(taken.text) && !is_empty_folder(taken.text)) {
            return FAIL(failure,
                        "%s is not a campaign, and one would write to %s, which exists: "
                        "use another folder",
                        path, taken.text);
        }
    }
    return true;
}

static bool write_mark(const folder_t *folder, failure_t *failure)
{
    builder_t builder;
    FILE *out = builder_open(&builder);

    record_put_number(out, "format", FOLDER_FORMAT);
    record_put_text(out, "profile", profile_name(folder->profile));
    if (folder->subject.text[0] != '\0') {
        record_put_text(out, "subject", folder->subject.text);
    }
    return write_built(folder_path(folder, FOLDER_MARK).text, &builder, WRITE_DURABLE, failure);
}

bool folder_write(folder_t *folder, const char *path, const setup_t *setup, failure_t *failure)
{
    static const char *const parts[] = {FOLDER_CORPUS, FOLDER_FINDINGS, FOLDER_RUNS};

    *folder = (folder_t){.path = path, .profile = setup->profile, .lock = -1};
    SET_TEXT(folder->subject.text, setup->subject != NULL ? setup->subject : "");

    bool ready =
        make_folder(path, failure) && lock(folder, failure) &&
        (is_campaign(path) ? check_existing(path, setup, failure) : check_vacant(path, failure)) &&
        write_mark(folder, failure);

    for (size_t i = 0; ready && i < COUNT_OF(parts); i++) {
        ready = make_folder(folder_path(folder, parts[i]).text, failure);
    }
    return ready;
}

void folder_close(folder_t *folder)
{
    close(folder->lock);
    folder->lock = -1;
}
