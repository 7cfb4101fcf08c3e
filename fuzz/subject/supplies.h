/* What a pool cut out of nginx imports, and what it gets for it here. */
#ifndef POOLPROOF_SUPPLIES_H
#define POOLPROOF_SUPPLIES_H

#include <stdint.h>

/* The address of our stand-in for one of libc's memory functions or close; 0 for other names. */
uintptr_t supplied_for_libc(const char *name);

/* The address of our stand-in for a function or variable of nginx; 0 for unknown names. */
uintptr_t supplied_for_nginx(const char *name);

/* Sets nginx's page and cache line variables, wherever `find` says that they are. */
void supply_machine_facts(void *(*find)(void *data, const char *name), void *data);

#endif
