#include "fuzz/targets/helper.h"

#include "fuzz/targets/watchdog.h"

#include <link.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    /* Gives a subject's constructors about half a minute. */
    LOADING_COST = 128 << 20
};

/* NULL without a sanitizer. */
__attribute__((weak)) size_t __sanitizer_get_current_allocated_bytes(void);
__attribute__((weak)) int __lsan_do_recoverable_leak_check(void);

/* Impossible sizes are part of every campaign, and must come back as NULL. */
const char *__asan_default_options(void);
const char *__asan_default_options(void)
{
    return "allocator_may_return_null=1";
}

static _Noreturn void refuse(const helper_t *helper, const char *what, const char *cause)
{
    if (helper->channel != NULL) {
        snprintf(helper->channel->refusal, sizeof(helper->channel->refusal), "%s: %s", what, cause);
    }
    fprintf(stderr, "poolproof: %s: %s\n", what, cause);
    _exit(2);
}

static void attach(helper_t *helper)
{
    channel_t *channel =
        mmap(NULL, sizeof(*channel), PROT_READ | PROT_WRITE, MAP_SHARED, CHANNEL_MEMORY_FD, 0);

    if (channel == MAP_FAILED) {
        refuse(helper, CHANNEL_VARIABLE, "it is set, but poolproof did not start this program");
    }
    helper->channel = channel;
    helper->oracle.position = &channel->position;
    helper->oracle.tally = &channel->tally;
    watchdog_start(channel);
    watchdog_arm(LOADING_COST);
}

/* For dl_iterate_phdr: stops at the segment that holds the subject's code. */
static int find_subject(struct dl_phdr_info *object, size_t size, void *data)
{
    helper_t *helper = data;
    uintptr_t code = (uintptr_t)helper->oracle.subject->ngx_create_pool;

    (void)size;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        uintptr_t start = object->dlpi_addr + segment->p_vaddr;

        if (segment->p_type == PT_LOAD && code - start < segment->p_memsz) {
            helper->channel->subject_bias = object->dlpi_addr;
            helper->channel->subject_start = start;
            helper->channel->subject_end = start + segment->p_memsz;
            return 1;
        }
    }
    return 0;
}

void helper_open(helper_t *helper)
{
    const char *profile = getenv(PROFILE_VARIABLE);
    const char *path = getenv(SUBJECT_VARIABLE);
    char cause[512];

    *helper = (helper_t){.subject_path = path};
    if (getenv(CHANNEL_VARIABLE) != NULL) {
        attach(helper);
    }
    if (profile != NULL && !profile_parse(profile, &helper->oracle.profile)) {
        refuse(helper, PROFILE_VARIABLE, "it must be strict or nginx");
    }
    helper->oracle.subject =
        path != NULL ? subject_load(path, cause, sizeof(cause)) : subject_builtin();
    if (path != NULL && helper->oracle.subject == NULL) {
        refuse(helper, path, cause);
    }
    helper->menu = oracle_menu(&helper->oracle);
    if (helper->channel != NULL) {
        helper->channel->menu = helper->menu;
        if (path != NULL) {
            dl_iterate_phdr(find_subject, helper);
        }
        watchdog_disarm();
    }
}

static size_t heap_in_use(void)
{
    return __lsan_do_recoverable_leak_check != NULL ? __sanitizer_get_current_allocated_bytes() : 0;
}

bool helper_run(const helper_t *helper, const script_t *script, bool sweep)
{
    finding_t *finding = &helper->channel->finding;
    size_t before = heap_in_use();

    helper->channel->position = (position_t){.index = AT_END, .code = OP_DESTROY_POOL};
    watchdog_arm(script_cost(script));

    bool agreed = (sweep ? oracle_sweep : oracle_run)(&helper->oracle, script, finding);

    watchdog_disarm();

    /* A leak check takes milliseconds, so it waits for a reason. */
    if (agreed && heap_in_use() > before && __lsan_do_recoverable_leak_check() != 0) {
        _exit(EXIT_FAILURE);
    }
    return agreed;
}
