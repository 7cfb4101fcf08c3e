/*
 * A small server that is correct, or wrong in the way that its first argument names. The tests find
 * the line of each site by the comment on it.
 */
#include <ngxpool.h>

#include <alloca.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define SITE static __attribute__((noinline))

enum {
    REQUESTS = 2000,
    THREADS = 4,
    NOBODY = 65534
};

typedef void work_t(ngx_pool_t *lasting, size_t request);

static _Thread_local void *volatile kept;
static const char *argument;

/* An error exit, which is a correct answer to a failure. */
static void *checked(void *p)
{
    if (p == NULL) {
        _exit(3);
    }
    return kept = p;
}

static void serve(work_t *work, size_t requests)
{
    ngx_pool_t *lasting = checked(ngx_create_pool(4096, NULL)); /* at: lasting */

    for (size_t i = 0; i < requests; i++) {
        ngx_pool_t *pool = checked(ngx_create_pool(1024, NULL));

        checked(ngx_pcalloc(pool, 40 + i % 100));
        work(lasting, i);
        ngx_destroy_pool(pool);
    }
    ngx_destroy_pool(lasting);
}

/* ---- Memory that grows ---- */

SITE void leak(ngx_pool_t *lasting, size_t request)
{
    (void)request;
    checked(ngx_palloc(lasting, 48)); /* at: leak */
}

SITE void leak_rarely(ngx_pool_t *lasting, size_t request)
{
    if (request % 150 == 149) {
        checked(ngx_pnalloc(lasting, 100));
    }
}

SITE void *ngx_pstrdup(ngx_pool_t *pool, const char *text)
{
    return memcpy(checked(ngx_pnalloc(pool, strlen(text) + 1)), text, strlen(text) + 1);
}

SITE void leak_a_copy(ngx_pool_t *lasting, size_t request)
{
    (void)request;
    kept = ngx_pstrdup(lasting, "a secret text"); /* at: copy */
}

SITE void *own_wrapper(ngx_pool_t *pool, size_t size)
{
    return checked(ngx_palloc(pool, size));
}

SITE void leak_through_own_wrapper(ngx_pool_t *lasting, size_t request)
{
    kept = own_wrapper(lasting, 16 + request % 2);
}

SITE void leak_by_pushing(ngx_pool_t *lasting, size_t request)
{
    static ngx_array_t *array;

    (void)request;
    array = array != NULL ? array : checked(ngx_array_create(lasting, 4, 8));
    checked(ngx_array_push(array)); /* at: push */
}

SITE void leak_pools(ngx_pool_t *lasting, size_t request)
{
    (void)lasting, (void)request;
    checked(ngx_palloc(checked(ngx_create_pool(256, NULL)), 8));
}

SITE void leak_below_a_frame_of_any_size(ngx_pool_t *lasting, size_t request)
{
    kept = alloca(request == 0 ? 1 << 20 : 16 * (request % 7));
    leak(lasting, request);
    kept = NULL;
}

SITE void leak_in_handler(void *lasting)
{
    checked(ngx_palloc(lasting, 24));
}

SITE void add_leaking_handler(ngx_pool_t *lasting, size_t request)
{
    ngx_pool_t *pool = checked(ngx_create_pool(256, NULL));
    ngx_pool_cleanup_t *cleanup = checked(ngx_pool_cleanup_add(pool, 0));

    cleanup->handler = leak_in_handler;
    cleanup->data = lasting;
    (request % 2 != 0 ? ngx_reset_pool : ngx_destroy_pool)(pool);
    if (request % 2 != 0) {
        ngx_destroy_pool(pool);
    }
}

/* ---- Memory that does not ---- */

SITE void start_up(ngx_pool_t *lasting, size_t request)
{
    for (size_t i = 0; request == 0 && i < 50000; i++) {
        checked(ngx_palloc(lasting, 64));
    }
}

SITE void warm_a_cache(ngx_pool_t *lasting, size_t request)
{
    if (request < REQUESTS * 7 / 10) {
        checked(ngx_palloc(lasting, 200));
    }
}

SITE void warm_a_cache_at_random(ngx_pool_t *lasting, size_t request)
{
    static void *entries[REQUESTS / 3];
    size_t key = (request * request * 2654435761U >> 7) % (REQUESTS / 3);

    entries[key] = entries[key] != NULL ? entries[key] : checked(ngx_palloc(lasting, 200));
}

SITE void warm_an_array(ngx_pool_t *lasting, size_t request)
{
    if (request < REQUESTS / 3) {
        leak_by_pushing(lasting, request);
    }
}

SITE void churn(ngx_pool_t *lasting, size_t request)
{
    static void *ring[50];
    ngx_array_t *outer = checked(ngx_array_create(lasting, 1, 8));
    ngx_array_t *inner = checked(ngx_array_create(lasting, 1, 8));

    ngxpool_reclaim_arrays(lasting, 1);
    checked(ngx_array_push_n(inner, 5));
    ngx_array_destroy(inner);
    ngx_array_destroy(outer);
    if (ring[request % 50] != NULL) {
        ngx_pfree(lasting, ring[request % 50]);
    }
    ring[request % 50] = checked(ngx_palloc(lasting, 5000 + request % 999));
}

SITE void reset_now_and_then(ngx_pool_t *lasting, size_t request)
{
    leak(lasting, request);
    if (request % 450 == 449) {
        ngx_reset_pool(lasting);
    }
}

SITE void take_rising_load(ngx_pool_t *lasting, size_t request)
{
    (void)request;
    checked(ngx_palloc(checked(ngxpool_create_child(lasting, 256)), 100));
}

/* ---- Failures ---- */

SITE void forget_to_check(ngx_pool_t *lasting, size_t request)
{
    volatile size_t *p = ngx_palloc(lasting, sizeof(*p)); /* at: unchecked */

    *p = request; /* at: crash */
}

SITE void wait_for_memory(ngx_pool_t *lasting, size_t request)
{
    kept = ngx_palloc(lasting, 8 + request);
    while (kept == NULL) {
        pause(); /* at: hang */
    }
}

SITE void free_twice_on_failure(ngx_pool_t *lasting, size_t request)
{
    char *volatile p = malloc(8 + request);

    if (ngx_palloc(lasting, 8) == NULL) {
        free(p);
    }
    p[0] = 1; /* at: freed */ /* NOLINT(clang-analyzer-unix.Malloc) */
    free(p);
}

SITE void push_unchecked(ngx_pool_t *lasting, size_t request)
{
    ngx_array_t *array = checked(ngx_array_create(lasting, 1, sizeof(size_t)));
    ngx_list_t *list = checked(ngx_list_create(lasting, 1, sizeof(size_t)));

    *(volatile size_t *)ngx_list_push(list) = request;
    *(volatile size_t *)ngx_array_push(array) = request;
    *(volatile size_t *)ngx_array_push(array) = request + 1; /* at: full */
}

/* Sleeps after a failure at its second site for as long as the file `slow` exists. */
SITE void stall(ngx_pool_t *lasting, size_t request)
{
    forget_to_check(lasting, request);
    if (ngx_palloc(lasting, 1) == NULL && creat("stalled", 0600) >= 0) {
        while (access("slow", F_OK) == 0) {
            usleep(10000);
        }
    }
}

/* ---- Whole programs ---- */

static void make_each_call(void)
{
    ngx_pool_t *pool = ngx_create_pool(1000, NULL);
    ngx_pool_t *child = ngxpool_create_child(pool, 1);
    void *large = ngx_palloc(pool, 9000);
    ngx_array_t *array = ngx_array_create(pool, 1, 24);

    ngx_array_push_n(array, 2);
    ngx_pfree(pool, ngx_pnalloc(pool, 13)); /* at: declined */
    ngx_array_push(array);                  /* at: abandoned */
    ngx_pcalloc(child, 21);
    ngx_pool_cleanup_add(pool, 5);
    ngx_pfree(pool, large);
    large = ngxpool_realloc(pool, ngx_pmemalign(pool, 7000, 64), 7000, 6999);
    ngx_pfree(pool, large);
    printf("in use: %zu\n", ngxpool_stats(pool).bytes_in_use);
    ngx_reset_pool(pool);
    ngx_destroy_pool(pool);
}

static pthread_barrier_t barrier;

SITE void leak_in_step(ngx_pool_t *lasting, size_t request)
{
    leak(lasting, request);
    if (request % 100 == 99) {
        pthread_barrier_wait(&barrier);
    }
}

static void *serve_in_thread(void *unused)
{
    serve(leak_in_step, REQUESTS);
    return unused;
}

static void use_threads(void)
{
    pthread_t threads[THREADS];

    pthread_barrier_init(&barrier, NULL, THREADS);
    for (size_t i = 0; i < THREADS; i++) {
        pthread_create(&threads[i], NULL, serve_in_thread, NULL);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
}

/* As nginx does: a configuration, then a worker with no environment, files or privileges. */
static void fork_worker(work_t *work, size_t requests, bool waits)
{
    clearenv();

    ngx_pool_t *inherited = checked(ngx_create_pool(512, NULL));

    for (size_t i = 0; i < 500; i++) {
        ngx_destroy_pool(checked(ngx_create_pool(512, NULL)));
        checked(ngx_palloc(inherited, 100));
    }
    if (fork() == 0) {
        for (int fd = 3; fd < 200; fd++) {
            close(fd);
        }
        if (getuid() == 0 && setuid(NOBODY) != 0) {
            perror("setuid");
        }
        sleep(waits ? 0 : 2);
        checked(ngx_palloc(inherited, 77));
        serve(work, requests);
    } else if (waits) {
        wait(NULL);
    }
    ngx_destroy_pool(inherited);
}

static void fork_leaking_worker(void)
{
    fork_worker(leak, REQUESTS, true);
}

static void fork_crashing_worker(void)
{
    fork_worker(forget_to_check, 40, true);
}

SITE void give_up(ngx_pool_t *lasting, size_t request)
{
    (void)lasting, (void)request;
    abort(); /* at: abort */
}

static void fork_aborting_worker(void)
{
    fork_worker(give_up, 1, true);
}

static void exit_with_an_error(int number)
{
    _exit(number);
}

static void handle_crashes(void)
{
    signal(SIGSEGV, exit_with_an_error);
    serve(forget_to_check, 1);
}

static void leave_a_daemon(void)
{
    fork_worker(leak, REQUESTS, false);
}

static void load_plugin(void)
{
    void *plugin = checked(dlopen(argument, RTLD_NOW));
    work_t *work;

    *(void **)&work = checked(dlsym(plugin, "leak_in_plugin"));
    serve(work, REQUESTS);
}

static void fill_one_pool(void)
{
    ngx_pool_t *pool = checked(ngx_create_pool(4096, NULL));

    for (size_t i = 0; i < 200; i++) {
        leak(pool, i);
        if (argument != NULL) {
            usleep(1000);
        }
    }
    ngx_destroy_pool(pool);
}

SITE void leak_then_stay(ngx_pool_t *lasting, size_t request)
{
    leak(lasting, request);
    if (request == REQUESTS) {
        if (argument != NULL) {
            signal(SIGTERM, SIG_IGN);
        }
        dprintf(creat("pid", 0600), "%d\n", getpid());
        sleep(120);
    }
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        work_t *work;
        size_t requests;
        void (*run)(void);
    } modes[] = {
        {"leak", leak, REQUESTS, NULL},
        {"leak_rarely", leak_rarely, REQUESTS, NULL},
        {"leak_a_copy", leak_a_copy, REQUESTS, NULL},
        {"leak_through_own_wrapper", leak_through_own_wrapper, REQUESTS, NULL},
        {"leak_by_pushing", leak_by_pushing, REQUESTS, NULL},
        {"leak_pools", leak_pools, REQUESTS, NULL},
        {"leak_below_a_frame_of_any_size", leak_below_a_frame_of_any_size, REQUESTS, NULL},
        {"add_leaking_handler", add_leaking_handler, REQUESTS, NULL},
        {"leak_then_stay", leak_then_stay, REQUESTS + 1, NULL},
        {"start_up", start_up, REQUESTS, NULL},
        {"warm_a_cache", warm_a_cache, REQUESTS, NULL},
        {"warm_a_cache_at_random", warm_a_cache_at_random, REQUESTS, NULL},
        {"warm_an_array", warm_an_array, REQUESTS, NULL},
        {"churn", churn, REQUESTS, NULL},
        {"reset_now_and_then", reset_now_and_then, REQUESTS, NULL},
        {"take_rising_load", take_rising_load, REQUESTS, NULL},
        {"forget_to_check", forget_to_check, 2, NULL},
        {"wait_for_memory", wait_for_memory, 2, NULL},
        {"free_twice_on_failure", free_twice_on_failure, 2, NULL},
        {"push_unchecked", push_unchecked, 2, NULL},
        {"stall", stall, 1, NULL},
        {"make_each_call", .run = make_each_call},
        {"use_threads", .run = use_threads},
        {"fork_leaking_worker", .run = fork_leaking_worker},
        {"fork_crashing_worker", .run = fork_crashing_worker},
        {"fork_aborting_worker", .run = fork_aborting_worker},
        {"handle_crashes", .run = handle_crashes},
        {"leave_a_daemon", .run = leave_a_daemon},
        {"load_plugin", .run = load_plugin},
        {"fill_one_pool", .run = fill_one_pool},
    };

    argument = argc > 2 ? argv[2] : NULL;
    for (size_t i = 0; argc > 1 && i < sizeof(modes) / sizeof(modes[0]); i++) {
        if (strcmp(argv[1], modes[i].name) == 0) {
            modes[i].run != NULL ? modes[i].run() : serve(modes[i].work, modes[i].requests);
            return 0;
        }
    }
    return 2;
}
