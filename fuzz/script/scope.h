/* Builds a script one operation at a time, and knows which handles are alive at its end. */
#ifndef POOLPROOF_SCOPE_H
#define POOLPROOF_SCOPE_H

#include "fuzz/script/script.h"

typedef struct {
    uint32_t pool;       /* That the result lives in; a pool's own index. */
    uint32_t generation; /* A pool's count of resets; for others, that count at their birth. */
    uint32_t dependant;  /* The newest pool that dies with this one, plus 1. */
    uint32_t sibling;    /* The next older such pool of the same owner, plus 1. */
    bool dead;
    bool child;
    bool adopted;
    bool adopts;
} fate_t;

typedef struct {
    uint32_t *items;
    size_t count;
    size_t capacity;
} handles_t;

/* Zeroed, it is empty. */
typedef struct {
    script_t script;
    fate_t *fates;                 /* One for each operation. */
    handles_t handles[KIND_COUNT]; /* All that were made, dead ones too. */
    uint64_t calls;
    bool begun; /* Something that is not COMES_FIRST was added. */
} scope_t;

typedef struct {
    const char *cause; /* NULL if the operation is fine. */
    int arg;           /* The argument that the cause is said of, or -1. */
} objection_t;

/* Appends `op` unless there is an objection to it. Constant time, amortised. */
objection_t scope_add(scope_t *scope, const op_t *op);

bool scope_alive(const scope_t *scope, uint64_t handle);

/* Ends the scope, and hands its script to the caller. */
script_t scope_finish(scope_t *scope);

/* As scope_finish, with the lines that script_print gives. */
script_t scope_finish_numbered(scope_t *scope);

/* Where an operation of another script went: its index in the scope, or this. */
#define SCOPE_DROPPED (UINT64_MAX - 1)

/* Operation `index` of `from`, with its handles looked up in `map`. */
op_t op_remapped(const script_t *from, size_t index, const uint64_t *map);

#endif
