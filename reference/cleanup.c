/* Adding cleanups, and the ones for files. */
#include "reference/reference.h"

#include <unistd.h>

ref_cleanup_t *ref_pool_cleanup_add(ref_pool_t *pool, size_t size)
{
    void *data = size != 0 ? ref_storage(pool, 1, size) : NULL;
    ref_cleanup_t *cleanup;

    if (size != 0 && data == NULL) {
        return NULL;
    }
    cleanup = ref_storage(pool, 1, sizeof(*cleanup));
    cleanup->data = data;
    cleanup->next = pool->cleanup;
    pool->cleanup = cleanup;
    return cleanup;
}

void ref_pool_cleanup_file(void *data)
{
    close(((ref_cleanup_file_t *)data)->fd);
}

void ref_pool_delete_file(void *data)
{
    unlink(((ref_cleanup_file_t *)data)->name);
    ref_pool_cleanup_file(data);
}

void ref_pool_run_cleanup_file(ref_pool_t *pool, int fd)
{
    for (ref_cleanup_t *cleanup = pool->cleanup; cleanup != NULL; cleanup = cleanup->next) {
        const ref_cleanup_file_t *file = cleanup->data;

        if (cleanup->handler == ref_pool_cleanup_file && file->fd == fd) {
            close(fd);
            cleanup->handler = NULL;
            return;
        }
    }
}
