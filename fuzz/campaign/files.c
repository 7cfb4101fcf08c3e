#include "fuzz/campaign/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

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
    return access(path, F_OK) == 0;
}

bool is_folder(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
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

void strings_add(strings_t *names, const char *name)
{
    *APPEND(names->items, names->count) = format_text("%s", name);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

bool strings_contain(const strings_t *names, const char *name)
{
    return names->count > 0 &&
           bsearch(&name, names->items, names->count, sizeof(char *), compare_names) != NULL;
}

void strings_free(strings_t *names)
{
    for (size_t i = 0; i < names->count; i++) {
        free(names->items[i]);
    }
    free(names->items);
    *names = (strings_t){0};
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
    FILE *in = fopen(path, "re");
    builder_t builder;
    char block[8192];

    *bytes = (bytes_t){0};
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

/* Returns 0 or an errno. */
static int write_temporary(const char *path, const char *data, size_t size, bool durable)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0666);
    int cause = 0;

    if (fd < 0) {
        return errno;
    }
    for (size_t done = 0; done < size && cause == 0;) {
        ssize_t written = write(fd, data + done, size - done);

        cause = written < 0 && errno != EINTR ? errno : 0;
        done += written > 0 ? (size_t)written : 0;
    }
    if (cause == 0 && durable && fsync(fd) != 0) {
        cause = errno;
    }
    return close(fd) != 0 && cause == 0 ? errno : cause;
}

static int put_in_place(const char *temporary, const char *path, write_mode_t mode)
{
    if (mode != WRITE_NEW) {
        return rename(temporary, path);
    }

    /* Some file systems lack the flag, and others lack hard links. */
    return renameat2(AT_FDCWD, temporary, AT_FDCWD, path, RENAME_NOREPLACE) == 0
               ? 0
               : link(temporary, path);
}

bool write_file(const char *path, const void *data, size_t size, write_mode_t mode,
                failure_t *failure)
{
    int folder_length = (int)(path_name(path) - path);
    char *temporary = format_text("%.*s.poolproof-%d.tmp", folder_length, path, (int)getpid());
    int cause = write_temporary(temporary, data, size, mode != WRITE_QUICK);

    if (cause == 0 && put_in_place(temporary, path, mode) != 0) {
        cause = errno;
    }
    unlink(temporary);
    free(temporary);
    return cause == 0 || FAIL(failure, "cannot write %s: %s", path, strerror(cause));
}

bool write_built(const char *path, builder_t *builder, write_mode_t mode, failure_t *failure)
{
    char *text = builder_close(builder);
    bool written = write_file(path, text, builder->size, mode, failure);

    free(text);
    return written;
}
