/* One allocation per object, from mimalloc. */
#include <mimalloc.h>

#define heap_alloc mi_malloc
#define heap_free mi_free

#include "malloc.h"
