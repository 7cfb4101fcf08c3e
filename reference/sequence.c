/* Arrays and lists. The first capacity matters only in that it may be impossible. */
#include "reference/reference.h"

#include <string.h>

static bool possible(size_t count, size_t size)
{
    return size == 0 || count <= (REF_TOO_LARGE - 1) / size;
}

ref_array_t *ref_array_create(ref_pool_t *pool, size_t n, size_t size)
{
    ref_array_t *array;

    if (!possible(n, size)) {
        return NULL;
    }
    array = ref_storage(pool, 1, sizeof(*array));
    array->elts = ref_storage(pool, 0, 0);
    array->size = size;
    array->pool = pool;
    return array;
}

void *ref_array_push_n(ref_array_t *array, size_t n)
{
    size_t used = array->nelts * array->size;
    size_t needed;

    if (n > SIZE_MAX - array->nelts || !possible(array->nelts + n, array->size)) {
        return NULL;
    }
    needed = used + n * array->size;
    if (needed > array->room) {
        /* Room to spare keeps a long script linear. */
        array->room = needed + (REF_TOO_LARGE - 1 - needed < used ? 0 : used);
        array->elts = memcpy(ref_storage(array->pool, 1, array->room), array->elts, used);
    }
    array->nelts += n;
    return array->elts + used;
}

ref_list_t *ref_list_create(ref_pool_t *pool, size_t n, size_t size)
{
    return ref_array_create(pool, n == 0 ? 1 : n, size);
}

void *ref_list_push(ref_list_t *list)
{
    return ref_array_push_n(list, 1);
}
