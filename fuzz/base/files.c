#include "fuzz/base/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    NO_REPLACE = 1 /* For renameat2. */
};

path_t path_join(const char *folder, const char *name)
{
    path_t path;
    size_t length = strlen(folder);
    bool has_slash = length > 0 && folder[length - 1] == '/';

    snprintf(path.text, sizeof(path.text), "%s%s%s", folder, has_slash ? "" : "/", name);
    return path;
}

const char *path_name(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash != NULL ? slash + 1 : path;
}

bool path_exists(const char *path)
{
    struct stat status;

    return lstat(path, &status) == 0;
}

static bool is_same_node(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;

    return stat(a, &first) == 0 && stat(b, &second) == 0 && is_same_node(&first, &second);
}

bool is_file(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

bool is_folder(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool is_link(const char *path)
{
    struct stat status;

    return lstat(path, &status) == 0 && S_ISLNK(status.st_mode);
}

bool make_folder(const char *path, failure_t *failure)
{
    path_t parent;

    SET_TEXT(parent.text, path);
    for (char *slash = strchr(parent.text, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(parent.text, 0777);
        *slash = '/';
    }

    int cause = mkdir(path, 0777) == 0 ? 0 : errno;

    if (cause != 0 && !is_folder(path)) {
        return FAIL(failure, "cannot make the folder %s: %s", path, strerror(cause));
    }
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status;
    (void)type;
    (void)place;
    remove(path);
    return 0;
}

void remove_tree(const char *path)
{
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

bool list_folder(const char *path, strings_t *names, failure_t *failure)
{
    DIR *folder = opendir(path);

    *names = (strings_t){0};
    if (folder == NULL) {
        return errno == ENOENT || FAIL(failure, "cannot read %s: %s", path, strerror(errno));
    }
    for (const struct dirent *entry; (entry = readdir(folder)) != NULL;) {
        if (entry->d_name[0] != '.') {
            strings_add(names, entry->d_name);
        }
    }
    closedir(folder);
    if (names->count > 0) {
        qsort(names->items, names->count, sizeof(char *), compare_names);
    }
    return true;
}

bool read_file(const char *path, bytes_t *bytes, failure_t *failure)
{
    struct stat status;
    builder_t builder;
    char block[8192];

    *bytes = (bytes_t){0};
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        return FAIL(failure, "cannot read %s: it is not a regular file", path);
    }

    FILE *in = fopen(path, "re");

    if (in == NULL) {
        return FAIL(failure, "cannot read %s: %s", path, strerror(errno));
    }
    builder_open(&builder);
    for (size_t size; (size = fread(block, 1, sizeof(block), in)) > 0;) {
        fwrite(block, 1, size, builder.out);
    }

    bool whole = !ferror(in) || FAIL(failure, "cannot read %s: %s", path, strerror(errno));
    char *text = builder_close(&builder);

    fclose(in);
    if (!whole) {
        free(text);
        return false;
    }
    *bytes = (bytes_t){(uint8_t *)text, builder.size};
    return true;
}

/* This and the next few return 0 or an errno. */
static int write_all(int fd, const char *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(fd, data + done, size - done);

        if (written < 0 && errno != EINTR) {
            return errno;
        }
        done += written > 0 ? (size_t)written : 0;
    }
    return 0;
}

static int write_temporary(const char *temporary, const char *path, const char *data, size_t size,
                           bool durable)
{
    int fd = open(temporary, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0666);
    struct stat old;

    if (fd < 0) {
        return errno;
    }
    if (stat(path, &old) == 0) {
        fchmod(fd, old.st_mode & 0777);
    }

    int cause = write_all(fd, data, size);

    if (cause == 0 && durable && fsync(fd) != 0) {
        cause = errno;
    }
    return close(fd) != 0 && cause == 0 ? errno : cause;
}

static int rename_to_new(const char *from, const char *to)
{
    /* Some file systems lack the flag, and others lack hard links. musl has no wrapper. */
    if (syscall(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, NO_REPLACE) == 0) {
        return 0;
    }
    return link(from, to) == 0 && unlink(from) == 0 ? 0 : errno;
}

static int write_atomically(const char *path, const char *data, size_t size, write_mode_t mode)
{
    path_t target;

    if (mode != WRITE_NEW && realpath(path, target.text) != NULL) {
        path = target.text;
    }

    int folder_length = (int)(path_name(path) - path);
    char *temporary = format_text("%.*s.poolproof-%d.tmp", folder_length, path, (int)getpid());
    int cause = write_temporary(temporary, path, data, size, mode != WRITE_QUICK);

    if (cause == 0 && mode == WRITE_NEW) {
        cause = rename_to_new(temporary, path);
    } else if (cause == 0 && rename(temporary, path) != 0) {
        cause = errno;
    }
    unlink(temporary);
    free(temporary);
    return cause;
}

static int write_in_place(const char *path, const char *data, size_t size)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY, 0666);
    struct stat status;

    if (fd < 0) {
        return errno;
    }

    /* Room comes first, so that a full disk leaves the old contents. */
    bool regular = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    int cause = regular && size > 0 ? posix_fallocate(fd, 0, (off_t)size) : 0;

    if (cause != ENOSPC && cause != EFBIG && cause != EDQUOT) {
        cause = write_all(fd, data, size);
    }
    if (cause == 0 && regular && ftruncate(fd, (off_t)size) != 0) {
        cause = errno;
    }
    return close(fd) != 0 && cause == 0 ? errno : cause;
}

static int write_through(const char *path, const char *data, size_t size)
{
    struct stat named;
    struct stat stream;

    /* Opening /dev/stdout anew would write over what a redirected stream already holds. */
    for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO && stat(path, &named) == 0; fd++) {
        if (fstat(fd, &stream) == 0 && is_same_node(&named, &stream)) {
            fflush(NULL);
            return write_all(fd, data, size);
        }
    }
    if (lstat(path, &named) != 0) {
        return write_atomically(path, data, size, WRITE_DURABLE);
    }

    /* A new file can stand in for a plain one of our own, unless its folder or a mount objects. */
    bool plain = S_ISREG(named.st_mode) && named.st_nlink == 1 && named.st_uid == geteuid() &&
                 access(path, W_OK) == 0;

    return plain && write_atomically(path, data, size, WRITE_DURABLE) == 0
               ? 0
               : write_in_place(path, data, size);
}

bool write_file(const char *path, const void *data, size_t size, write_mode_t mode,
                failure_t *failure)
{
    struct stat status;

    if (mode != WRITE_THROUGH && stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        return FAIL(failure, "cannot write %s: it is not a regular file", path);
    }

    int cause = mode == WRITE_THROUGH ? write_through(path, data, size)
                                      : write_atomically(path, data, size, mode);

    return cause == 0 || FAIL(failure, "cannot write %s: %s", path, strerror(cause));
}

bool move_aside(const char *path, failure_t *failure)
{
    const char *suffix = strchrnul(path_name(path), '.');
    int cause = path_exists(path) ? EEXIST : 0;

    for (unsigned number = 1; cause == EEXIST; number++) {
        char *other = format_text("%.*s.%u%s", (int)(suffix - path), path, number, suffix);

        cause = rename_to_new(path, other);
        free(other);
    }
    return cause == 0 || FAIL(failure, "cannot rename %s: %s", path, strerror(cause));
}

bool write_built(const char *path, builder_t *builder, write_mode_t mode, failure_t *failure)
{
    char *text = builder_close(builder);
    bool written = write_file(path, text, builder->size, mode, failure);

    free(text);
    return written;
}
