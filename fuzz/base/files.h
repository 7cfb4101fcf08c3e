/* Paths, folders and whole files. A failure names the path and the system's cause. */
#ifndef POOLPROOF_BASE_FILES_H
#define POOLPROOF_BASE_FILES_H

#include "fuzz/base/bytes.h"
#include "fuzz/base/text.h"

#include <limits.h>

/* One byte more than the system takes, so that a path that was cut is refused rather than used. */
typedef struct {
    char text[PATH_MAX + 1];
} path_t;

typedef enum {
    WRITE_DURABLE, /* On the disk when the call returns. */
    WRITE_QUICK,   /* May be lost with the power. */
    WRITE_NEW,     /* Durable, and fails if the file exists. */
    WRITE_THROUGH /* For a path that the user named: a link, a pipe or a device stays what it is. */
} write_mode_t;

path_t path_join(const char *folder, const char *name);

/* The part after the last slash; points into `path`. */
const char *path_name(const char *path);

/* Whether the name is taken, if only by a link that leads nowhere. */
bool path_exists(const char *path);

bool is_same_file(const char *a, const char *b);
bool is_file(const char *path); /* A regular one. */
bool is_folder(const char *path);
bool is_link(const char *path);

/* Makes a folder and its parents. One that exists is no error. */
bool make_folder(const char *path, failure_t *failure);

/* Removes what it can of a file or a tree. Follows no link. */
void remove_tree(const char *path);

/* The sorted names in a folder, without hidden ones. A missing folder is empty. */
bool list_folder(const char *path, strings_t *names, failure_t *failure);

/* Reads a whole regular file, and refuses a pipe. A NUL follows the data, which the caller frees.
 */
bool read_file(const char *path, bytes_t *bytes, failure_t *failure);

/*
 * Writes a regular file atomically: whenever the process dies, it is the old file or the new one,
 * with the old permissions. A symbolic link stays, and its target is written.
 */
bool write_file(const char *path, const void *data, size_t size, write_mode_t mode,
                failure_t *failure);

/* Renames a file to the first free name such as "script.1.pool". A missing one is no error. */
bool move_aside(const char *path, failure_t *failure);

/* Closes the builder, writes its text as write_file does, and frees the text. */
bool write_built(const char *path, builder_t *builder, write_mode_t mode, failure_t *failure);

#endif
