#include "fuzz/watch/recorder/books.h"

#include "fuzz/watch/recorder/file.h"
#include "fuzz/watch/recorder/map.h"
#include "fuzz/watch/recorder/stacks.h"

#include <stdatomic.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    SAMPLES_PER_E_FOLD = 32, /* Samples thin out with age, so their number is logarithmic. */
    SHORTEST_WAIT = 500,     /* Microseconds. */
    CALLS_UNTIMED = 64, /* While pools end this often, waits add nothing worth a clock's cost. */
    CALLS_PER_ENTRY = 256
};

typedef struct {
    account_entry_t *entry;
    uint64_t sampled;
} account_t;

static struct {
    process_entry_t *process;
    uint32_t parent;
    uint64_t parent_turn;
    map_t accounts;
    uint64_t next_sample;
    uint64_t timed_from; /* A number of calls. */
    calls_entry_t *calls;
    uint64_t traced;
    bool trace_ended;
} books;

const process_entry_t *books_count_call(void)
{
    if (books.process == NULL) {
        const char *name = basename(program_path);
        size_t length = strnlen(name, 32);

        books.process = file_take(sizeof(process_entry_t) + length + 1);
        if (books.process == NULL) {
            return NULL;
        }
        memcpy(books.process->name, name, length);
        books.process->pid = (uint32_t)getpid();
        books.process->parent = books.parent;
        books.process->parent_turn = books.parent_turn;
        books.process->first_time = books.process->last_time = file_time();
        file_publish(books.process, ENTRY_PROCESS);
    }
    books.process->calls++;
    return books.process;
}

void books_fork(void)
{
    if (books.process != NULL) {
        books.parent = file_id(books.process);
        books.parent_turn = books.process->turns;
    }
    map_clear(&books.accounts);
    books.process = NULL;
    books.next_sample = books.timed_from = books.traced = 0;
    books.trace_ended = false;
}

static void sample(account_t *account, uint64_t time)
{
    sample_entry_t *entry = file_take(sizeof(*entry));

    if (entry != NULL) {
        entry->account = file_id(account->entry);
        entry->turn = books.process->turns;
        entry->time = time;
        entry->live = account->sampled = account->entry->live;
        file_publish(entry, ENTRY_SAMPLE);
    }
}

static void take_turn(void)
{
    uint64_t turn = ++books.process->turns;

    if (turn < books.next_sample) {
        return;
    }
    books.next_sample = turn + 1 + turn / SAMPLES_PER_E_FOLD;
    for (size_t i = 0; i < books.accounts.size; i++) {
        account_t *account = books.accounts.slots[i].value;

        if (account != NULL && account->entry->live != account->sampled) {
            sample(account, books.process->last_time);
        }
    }
}

void books_end_pool(void)
{
    books.process->last_time = file_time();
    books.timed_from = books.process->calls + CALLS_UNTIMED;
    take_turn();
}

void books_notice_waiting(bool blocked)
{
    static _Thread_local long waits;
    static _Thread_local bool excused;
    uint64_t before = books.process->last_time;
    struct rusage usage;

    excused |= blocked;
    if (books.process->calls < books.timed_from) {
        return;
    }
    books.process->last_time = file_time();

    /* A gap alone may only mean that the machine is busy. */
    if (books.process->last_time - before >= SHORTEST_WAIT &&
        getrusage(RUSAGE_THREAD, &usage) == 0) {
        if (usage.ru_nvcsw != waits && !excused) {
            take_turn();
        }
        waits = usage.ru_nvcsw;
        excused = false;
    }
}

account_entry_t *books_account(uint32_t stack, uint32_t creator)
{
    static account_entry_t lost;
    uint64_t key = (uint64_t)stack << 32 | creator;
    const account_t *known = map_get(&books.accounts, key);

    if (known != NULL) {
        return known->entry;
    }

    account_t account = {stack != 0 && creator != 0 ? file_take(sizeof(lost)) : NULL, 0};

    if (account.entry == NULL ||
        noting_loss(map_add(&books.accounts, key, &account, sizeof(account))) == NULL) {
        return &lost;
    }
    account.entry->process = file_id(books.process);
    account.entry->stack = stack;
    account.entry->creator = creator;
    file_publish(account.entry, ENTRY_ACCOUNT);
    return account.entry;
}

static bool extend_trace(void)
{
    books.calls = file_header->used < file_header->capacity / 2
                      ? file_take(sizeof(calls_entry_t) + CALLS_PER_ENTRY * sizeof(call_t))
                      : NULL;
    if (books.calls != NULL) {
        books.calls->process = file_id(books.process);
        file_publish(books.calls, ENTRY_CALLS);
    }
    return books.calls != NULL;
}

uint64_t books_trace(call_kind_t kind, uint32_t pool, uint64_t value)
{
    size_t at = books.traced % CALLS_PER_ENTRY;

    books.trace_ended = books.trace_ended || books.traced >= file_header->call_limit ||
                        (at == 0 && !extend_trace());
    if (books.trace_ended) {
        return books.traced;
    }
    books.calls->calls[at].pool = pool;
    books.calls->calls[at].value = value;
    atomic_store_explicit(&books.calls->calls[at].kind, kind, memory_order_release);
    return books.traced++;
}
