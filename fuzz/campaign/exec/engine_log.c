#include "fuzz/campaign/exec/engine_log.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A log that cannot be written is no reason to stop. If the disk is full, the next save says so. */
static void append(engine_log_t *log, const char *line)
{
    if (log->file != NULL && ftell(log->file) > ENGINE_LOG_LIMIT) {
        char *older = format_text("%s.1", log->path.text);

        engine_log_close(log);
        rename(log->path.text, older);
        free(older);
    }
    if (log->file == NULL && (is_file(log->path.text) || !path_exists(log->path.text))) {
        log->file = fopen(log->path.text, "ae");
    }
    if (log->file != NULL) {
        fprintf(log->file, "%s\n", line);
    }
}

static void read_figure(const char *line, const char *label, uint64_t *figure)
{
    const char *at = line[0] == '#' ? strstr(line, label) : NULL;

    if (at != NULL) {
        *figure = strtoull(at + strlen(label), NULL, 10);
    }
}

static void end_line(engine_log_t *log, engine_output_t *output)
{
    output->line[output->length] = '\0';
    output->length = 0;
    read_figure(output->line, " cov: ", &output->edges);
    read_figure(output->line, " ft: ", &output->features);
    append(log, output->line);
}

bool engine_log_read(engine_log_t *log, engine_output_t *output)
{
    char block[65536];
    ssize_t size = read(output->fd, block, sizeof(block));

    if (size == 0) {
        close(output->fd);
        output->fd = -1;
    }
    output->total += size > 0 ? (uint64_t)size : 0;
    for (ssize_t i = 0; i < size; i++) {
        if (block[i] == '\n') {
            end_line(log, output);
        } else if (output->length + 1 < sizeof(output->line)) {
            output->line[output->length++] = block[i];
        }
    }
    if (log->file != NULL) {
        fflush(log->file);
    }
    return size > 0;
}

void engine_log_close(engine_log_t *log)
{
    if (log->file != NULL) {
        fclose(log->file);
        log->file = NULL;
    }
}
