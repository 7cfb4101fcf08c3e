/* The watched process's side of the recording. All but file_open is safe in a signal handler. */
#ifndef POOLPROOF_RECORDER_FILE_H
#define POOLPROOF_RECORDER_FILE_H

#include "fuzz/watch/format.h"

#include <stdbool.h>
#include <stddef.h>

/* NULL until file_open has succeeded. */
extern recording_header_t *file_header;

/* Maps the recording that the environment names, and says on stderr if it cannot. */
bool file_open(void);

/* A zeroed entry of `size` bytes with its head, or NULL if the file is full. */
void *file_take(size_t size);

/* Shows a filled entry to readers, and returns its id. */
uint32_t file_publish(void *entry, entry_kind_t kind);

void *file_entry(uint32_t id);
uint32_t file_id(const void *entry);

/* Microseconds since the recording began. */
uint64_t file_time(void);

/* Returns `memory`. If that is NULL, the recording is marked as incomplete. */
void *noting_loss(void *memory);

#endif
