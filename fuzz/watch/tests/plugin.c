/* As an nginx module built against stock headers: it knows the exported functions, and no more. */
#include <stddef.h>

void *ngx_pcalloc(void *pool, size_t size);
void leak_in_plugin(void *lasting, size_t request);

void leak_in_plugin(void *lasting, size_t request)
{
    *(size_t *)ngx_pcalloc(lasting, 32) = request;
}
