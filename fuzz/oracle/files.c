/*
 * Real descriptors and files for the file cleanups, one of each for either side.
 *
 * As soon as a descriptor is seen closed, its number is taken again. A second close then hits a
 * descriptor of ours, as it would hit a stranger's in a server, and is noticed.
 */
#include "fuzz/oracle/run.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* Without descriptors or a folder for files, no verdict on file cleanups would be worth anything.
 */
static int must_open(int fd, const char *what)
{
    if (fd < 0) {
        fprintf(stderr, "poolproof: cannot open %s: %s\n", what, strerror(errno));
        abort();
    }
    return fd;
}

static int null_device(void)
{
    static int fd = -1;

    if (fd < 0) {
        fd = must_open(open("/dev/null", O_RDONLY | O_CLOEXEC), "/dev/null");
    }
    return fd;
}

static char *temporary_name(void)
{
    const char *folder = getenv("TMPDIR");
    char *name;

    folder = folder != NULL && *folder != '\0' ? folder : "/tmp";
    name = run_alloc(strlen(folder) + 32);
    sprintf(name, "%s/poolproof-XXXXXX", folder);
    return name;
}

/* Making a file is the slowest thing that a script does, so the reference gets a second name. */
static void name_files(descriptor_t *subject, descriptor_t *model, bool exists)
{
    subject->name = temporary_name();
    model->name = temporary_name();
    if (exists) {
        close(must_open(mkstemp(subject->name), subject->name));
        sprintf(model->name, "%s-model", subject->name);
        if (link(subject->name, model->name) != 0) {
            close(must_open(open(model->name, O_WRONLY | O_CREAT | O_EXCL, 0600), model->name));
        }
    }
}

file_t *open_file(bool deletes, bool exists)
{
    for (file_t *file = run.files; file < run.files + MOST_FILES; file++) {
        if (!file->in_use) {
            for (size_t side = 0; side < 2; side++) {
                file->sides[side] = (descriptor_t){
                    .fd = must_open(dup(null_device()), "a descriptor"), .name = "no name"};
            }
            if (deletes) {
                name_files(&file->sides[SIDE_SUBJECT], &file->sides[SIDE_MODEL], exists);
            }
            file->deletes = deletes;
            file->in_use = true;
            run.files_in_use++;
            return file;
        }
    }
    return NULL;
}

static void take_number_again(descriptor_t *descriptor)
{
    must_open(dup2(null_device(), descriptor->fd), "a descriptor");
    descriptor->closed = true;
}

int close_for_subject(int fd)
{
    for (file_t *file = run.files; file < run.files + MOST_FILES; file++) {
        descriptor_t *descriptor = &file->sides[SIDE_SUBJECT];

        if (file->in_use && descriptor->fd == fd) {
            if (descriptor->closed) {
                fail_as("files", "close", "a descriptor is closed once\nit was closed again");
            }
            take_number_again(descriptor);
            return 0;
        }
    }
    fail_as("files", "close", "only a file cleanup's descriptor is closed\nanother was");
}

uint32_t open_files(side_t side)
{
    uint32_t open = 0;

    for (size_t i = 0; i < MOST_FILES && run.files_in_use != 0; i++) {
        descriptor_t *descriptor = &run.files[i].sides[side];

        if (run.files[i].in_use && !descriptor->closed && fcntl(descriptor->fd, F_GETFD) < 0) {
            take_number_again(descriptor);
        }
        open |= (uint32_t)(run.files[i].in_use && !descriptor->closed) << i;
    }
    return open;
}

void compare_files(void)
{
    uint32_t expected = open_files(SIDE_MODEL);
    uint32_t actual = open_files(SIDE_SUBJECT);

    if (expected != actual) {
        fail("files", "%d descriptor(s) are still open\n%d%s", __builtin_popcount(expected),
             __builtin_popcount(actual),
             __builtin_popcount(expected) == __builtin_popcount(actual) ? ", but others" : "");
    }
}

static void discard(file_t *file)
{
    for (size_t side = 0; side < 2; side++) {
        close(file->sides[side].fd);
        if (file->deletes) {
            unlink(file->sides[side].name);
        }
    }
    file->in_use = false;
    run.files_in_use--;
}

void release_file(file_t *file)
{
    if (fcntl(file->sides[SIDE_SUBJECT].fd, F_GETFD) < 0) {
        fail_as("files", "close", "a descriptor is closed once\nit was closed again");
    }
    if (file->deletes) {
        bool expected = access(file->sides[SIDE_MODEL].name, F_OK) == 0;

        if ((access(file->sides[SIDE_SUBJECT].name, F_OK) == 0) != expected) {
            fail_as("files", "pool_delete_file", "the file is %s\nit is not",
                    expected ? "there" : "deleted");
        }
    }
    discard(file);
}

void release_all_files(void)
{
    for (size_t i = 0; i < MOST_FILES && run.files_in_use != 0; i++) {
        if (run.files[i].in_use) {
            discard(&run.files[i]);
        }
    }
}
