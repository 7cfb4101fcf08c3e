#include "fuzz/oracle/state/files.h"

#include "fuzz/oracle/state/narrator.h"
#include "fuzz/oracle/state/verdict.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

struct files {
    file_t *each[MOST_FILES]; /* NULL where there is none. */
    size_t count;
};

void files_begin(run_t *run)
{
    run->files = run_alloc(run, sizeof(*run->files));
}

size_t files_in_use(const run_t *run)
{
    return run->files->count;
}

/* Without descriptors or a folder for files, no verdict on file cleanups is worth anything. */
static int must_open(run_t *run, int fd, const char *what)
{
    if (fd < 0) {
        blame_machine(run, what);
    }
    return fd;
}

static int null_device(run_t *run)
{
    static int fd = -1;

    if (fd < 0) {
        fd = must_open(run, open("/dev/null", O_RDONLY | O_CLOEXEC), "a descriptor for /dev/null");
    }
    return fd;
}

static char *temporary_name(run_t *run)
{
    const char *folder = getenv("TMPDIR");

    folder = folder != NULL && *folder != '\0' ? folder : "/tmp";

    char *name = run_alloc(run, strlen(folder) + 32);

    sprintf(name, "%s/poolproof-XXXXXX", folder);
    return name;
}

/* Making a file is the slowest thing that a script does, so the reference gets a second name. */
static void name_files(run_t *run, descriptor_t *subject, descriptor_t *model, bool exists)
{
    subject->name = temporary_name(run);
    model->name = temporary_name(run);
    if (exists) {
        close(must_open(run, mkstemp(subject->name), "a temporary file in $TMPDIR"));
        sprintf(model->name, "%s-model", subject->name);
        if (link(subject->name, model->name) != 0) {
            close(must_open(run, open(model->name, O_WRONLY | O_CREAT | O_EXCL, 0600),
                            "a temporary file in $TMPDIR"));
        }
    }
}

file_t *open_file(run_t *run, bool deletes, bool exists)
{
    file_t *file = run_alloc(run, sizeof(*file));

    while (run->files->each[file->number] != NULL) {
        file->number++;
    }
    run->files->each[file->number] = file;
    run->files->count++;
    file->sides[SIDE_SUBJECT] = file->sides[SIDE_MODEL] = (descriptor_t){-1, false, ""};
    file->deletes = deletes;
    if (deletes) {
        name_files(run, &file->sides[SIDE_SUBJECT], &file->sides[SIDE_MODEL], exists);
    }
    for (side_t side = 0; side < SIDES; side++) {
        file->sides[side].fd = must_open(run, dup(null_device(run)), "a descriptor");
    }
    SAY(run, "open_file(%u, %d);", file->number, exists);
    return file;
}

static void take_number_again(run_t *run, descriptor_t *descriptor)
{
    must_open(run, dup2(null_device(run), descriptor->fd), "a descriptor");
    descriptor->closed = true;
}

static _Noreturn void closed_again(run_t *run)
{
    PROVE(run, "stray_closes == 0");
    fail_as(run, CHECK_FILES, "close", "a descriptor is closed once\nit was closed again");
}

int close_for_subject(run_t *run, int fd)
{
    for (size_t i = 0; i < MOST_FILES; i++) {
        file_t *file = run->files->each[i];

        if (file != NULL && file->sides[SIDE_SUBJECT].fd == fd) {
            if (file->sides[SIDE_SUBJECT].closed) {
                closed_again(run);
            }
            take_number_again(run, &file->sides[SIDE_SUBJECT]);
            return 0;
        }
    }
    PROVE(run, "stray_closes == 0");
    fail_as(run, CHECK_FILES, "close", "only a file cleanup's descriptor is closed\nanother was");
}

/* One poll asks about all descriptors, since this runs for each cleanup. */
uint32_t open_files(run_t *run, side_t side)
{
    struct pollfd asked[MOST_FILES];
    file_t *files[MOST_FILES];
    uint32_t open = 0;
    nfds_t count = 0;

    for (size_t i = 0, left = run->files->count; left != 0; i++) {
        file_t *file = run->files->each[i];

        if (file != NULL && !file->sides[side].closed) {
            asked[count] = (struct pollfd){.fd = file->sides[side].fd};
            files[count++] = file;
        }
        left -= file != NULL;
    }
    while (count != 0 && poll(asked, count, 0) < 0) {
        if (errno != EINTR) {
            blame_machine(run, "the state of a descriptor");
        }
    }
    for (nfds_t i = 0; i < count; i++) {
        if (asked[i].revents & POLLNVAL) {
            take_number_again(run, &files[i]->sides[side]);
        } else {
            open |= UINT32_C(1) << files[i]->number;
        }
    }
    return open;
}

static void discard(run_t *run, const file_t *file)
{
    for (side_t side = 0; side < SIDES; side++) {
        close(file->sides[side].fd);
        if (file->deletes) {
            unlink(file->sides[side].name);
        }
    }
    run->files->each[file->number] = NULL;
    run->files->count--;
}

void release_file(run_t *run, file_t *file)
{
    if (fcntl(file->sides[SIDE_SUBJECT].fd, F_GETFD) < 0) {
        closed_again(run);
    }
    if (file->deletes) {
        bool expected = access(file->sides[SIDE_MODEL].name, F_OK) == 0;

        if ((access(file->sides[SIDE_SUBJECT].name, F_OK) == 0) != expected) {
            PROVE(run, "file_exists(%u) == %d", file->number, expected);
            fail_as(run, CHECK_FILES, "pool_delete_file", "the file is %s\nit is not",
                    expected ? "there" : "deleted");
        }
    }
    NOTE(run, "open_files\topen_files &= ~(1U << %u);", file->number);
    discard(run, file);
}

void files_end(run_t *run)
{
    for (size_t i = 0; run->files->count != 0; i++) {
        if (run->files->each[i] != NULL) {
            discard(run, run->files->each[i]);
        }
    }
}
