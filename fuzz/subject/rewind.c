#include "fuzz/subject/rewind.h"

#include "fuzz/base/grow.h"
#include "fuzz/subject/image.h"
#include "fuzz/subject/ledger.h"

typedef struct {
    void *start;
    size_t size;
    bool anonymous;
} stretch_t;

typedef struct {
    pthread_key_t key;
    void *kept_value;
} thread_key_t;

static struct {
    stretch_t *stretches;
    size_t stretch_count;
    image_t image;
    thread_key_t *keys;
    size_t key_count;
    size_t kept_keys;
} state;

void rewind_include(void *start, size_t size, bool anonymous)
{
    *APPEND(state.stretches, state.stretch_count) = (stretch_t){start, size, anonymous};
}

void rewind_keep(void)
{
    image_clear(&state.image);
    for (size_t i = 0; i < state.stretch_count; i++) {
        const stretch_t *stretch = &state.stretches[i];

        image_add(&state.image, stretch->start, stretch->size, stretch->anonymous);
    }
    for (size_t i = 0; i < state.key_count; i++) {
        state.keys[i].kept_value = pthread_getspecific(state.keys[i].key);
    }
    state.kept_keys = state.key_count;
}

void rewind_now(void)
{
    image_restore(&state.image);
    while (state.key_count > state.kept_keys) {
        pthread_key_delete(state.keys[--state.key_count].key);
    }
    for (size_t i = 0; i < state.key_count; i++) {
        pthread_setspecific(state.keys[i].key, state.keys[i].kept_value);
    }
}

bool rewind_brings_back(const void *pointer)
{
    return image_holds(&state.image, pointer) || backing_kept_holds(pointer);
}

int rewind_key_create(pthread_key_t *key, void (*destructor)(void *))
{
    int error = pthread_key_create(key, destructor);

    if (error == 0 && is_following()) {
        APPEND(state.keys, state.key_count)->key = *key;
    }
    return error;
}
