/* An observer that ends the program with status 7, which shows that it was loaded and called. */
#include "../../observer.h"

#include <stdlib.h>

observer_t ngxpool_observer_1;

bool ngxpool_observer_1(observe_event_t event, const void *pool, const void *p, size_t size,
                        size_t detail)
{
    (void)event, (void)pool, (void)p, (void)size, (void)detail;
    _Exit(7);
}
