/* Mistakes that end the program with one line, with no sanitizer's help. */
#include "support.h"

#include <signal.h>
#include <sys/resource.h>

/* The mistake, made in a child process, aborts after one line that has `text` in it. */
static void assert_stopped(void (*mistake)(void), const char *text)
{
    char line[256] = "";
    int ends[2];
    int status = 0;
    pid_t child;

    assert_int_equal(pipe(ends), 0);
    child = fork();
    if (child == 0) {
        (void)setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        (void)dup2(ends[1], STDERR_FILENO);
        mistake();
        _exit(0);
    }
    close(ends[1]);
    assert_true(child > 0 && waitpid(child, &status, 0) == child);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    assert_true(read(ends[0], line, sizeof(line) - 1) > 0);
    close(ends[0]);
    if (strncmp(line, "ngxpool: ", 9) != 0 || strstr(line, text) == NULL) {
        fail_msg("no \"%s\" in \"%s\"", text, line);
    }
}

static void destroy_twice(void)
{
    ngx_pool_t *pool = new_pool(4096);
    ngx_pool_t *other = new_pool(4096);

    ngx_destroy_pool(pool);
    ngx_destroy_pool(other);
    ngx_destroy_pool(pool);
}

PACKED_TEST(a_second_destroy_aborts)
{
    assert_stopped(destroy_twice, "destroyed pool");
}

int main(void)
{
    return run_all_tests();
}
