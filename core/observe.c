/* Finding the observer. */
#include "observe.h"

#ifdef NGXPOOL_NO_OBSERVER

void ngxpool_observer_load(void)
{
}

#else

#include <dlfcn.h>
#include <stdio.h>
#include <sys/auxv.h>

/* Clients need no -ldl, and a static link gets no warning about dlopen. */
#pragma weak dlsym

observer_t *ngxpool_observer;

void ngxpool_observer_load(void)
{
    const char *path = getauxval(AT_SECURE) == 0 ? getenv("NGXPOOL_OBSERVER") : NULL;
    void *(*open_library)(const char *, int) = NULL;
    void *library = NULL;

    if (path == NULL || *path == '\0') {
        return;
    }
    if (dlsym != NULL) {
        *(void **)&open_library = dlsym(RTLD_DEFAULT, "dlopen");
    }
    if (open_library != NULL) {
        library = open_library(path, RTLD_NOW | RTLD_NODELETE);
    }
    if (library != NULL) {
        *(void **)&ngxpool_observer = dlsym(library, NGXPOOL_OBSERVER_FUNCTION);
    }
    if (ngxpool_observer == NULL) {
        (void)fprintf(stderr, "ngxpool: ignoring NGXPOOL_OBSERVER: cannot load %s\n", path);
    }
}

#endif
