/* Cleanups, and the handlers for files. */
#include "support.h"

#include <errno.h>
#include <fcntl.h>

TEST(cleanups_run_newest_first_and_skip_null_handlers)
{
    ngx_pool_t *pool = new_pool(128);

    on_cleanup(pool, note, "a");
    on_cleanup(pool, NULL, "x");
    on_cleanup(pool, note, "b");
    on_cleanup(pool, note, "c");
    assert_string_equal(notes, "");
    finish(pool);
    assert_string_equal(notes, "cba");
}

TEST(a_new_cleanup_is_disarmed_and_has_the_data_asked_for)
{
    ngx_pool_t *pool = backed_pool(256);
    ngx_pool_cleanup_t *bare = ngx_pool_cleanup_add(pool, 0);
    ngx_pool_cleanup_t *small = ngx_pool_cleanup_add(pool, 9);
    ngx_pool_cleanup_t *large = ngx_pool_cleanup_add(pool, LARGE);

    assert_null(bare->data);
    assert_aligned(paint(small->data, 9, 0), NGX_ALIGNMENT);
    paint(large->data, LARGE, 0);
    assert_true(bare->handler == NULL && small->handler == NULL && large->handler == NULL);
    assert_true(pool->cleanup == large && large->next == small && small->next == bare);
    assert_null(bare->next);
    finish(pool);
}

static void check_memory(void *data)
{
    void **objects = data;

    assert_painted(objects[0], 40, 1);
    assert_painted(objects[1], LARGE, 2);
    note("checked ");
}

TEST(all_memory_is_valid_while_cleanups_run)
{
    ngx_pool_t *pool = backed_pool(128);
    void *objects[2];

    for (int round = 0; round < 2; round++) {
        ngx_reset_pool(pool);
        on_cleanup(pool, check_memory, objects);
        objects[0] = paint(ngx_palloc(pool, 40), 40, 1);
        objects[1] = paint(ngx_palloc(pool, LARGE), LARGE, 2);
    }
    finish(pool);
    assert_string_equal(notes, "checked checked ");
}

TEST(reset_runs_and_clears_the_cleanups)
{
    ngx_pool_t *pool = new_pool(256);

    on_cleanup(pool, note, "a");
    ngx_reset_pool(pool);
    assert_string_equal(notes, "a");
    assert_null(pool->cleanup);
    memset(ngx_palloc(pool, 100), 0xff, 100);
    finish(pool);
    assert_string_equal(notes, "a");
}

static void allocate_and_add_cleanup(void *pool)
{
    for (int i = 0; i < 20; i++) {
        paint(ngx_palloc(pool, 40), 40, 0);
    }
    on_cleanup(pool, note, memcpy(ngx_palloc(pool, LARGE), "added ", 7));
}

TEST(a_handler_may_allocate_and_add_a_cleanup)
{
    ngx_pool_t *pool = backed_pool(128);

    on_cleanup(pool, note, "old ");
    on_cleanup(pool, allocate_and_add_cleanup, pool);
    ngx_reset_pool(pool);
    assert_null(pool->large);
    on_cleanup(pool, allocate_and_add_cleanup, pool);
    finish(pool);
    assert_string_equal(notes, "added old added ");
}

TEST(a_handler_may_destroy_another_pool)
{
    ngx_pool_t *pool = backed_pool(128);
    ngx_pool_t *other = backed_pool(128);

    on_cleanup(other, note, "other ");
    on_cleanup(pool, note, "own ");
    on_cleanup(pool, destroy_handler, other);
    finish(pool);
    assert_string_equal(notes, "other own ");
}

TEST(callers_may_edit_and_unlink_cleanups)
{
    ngx_pool_t *pool = new_pool(256);
    ngx_pool_cleanup_t *oldest = on_cleanup(pool, note, "a");
    ngx_pool_cleanup_t own = {note, "own", NULL};

    on_cleanup(pool, note, "b");
    on_cleanup(pool, note, "c")->next = oldest;
    pool->cleanup = on_cleanup(pool, note, "d")->next;
    oldest->data = "A";
    oldest->next = &own;
    finish(pool);
    assert_string_equal(notes, "cAown");
}

static ngx_pool_cleanup_t *on_file(ngx_pool_t *pool, ngx_pool_cleanup_pt handler, int fd,
                                   const char *name)
{
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(pool, sizeof(ngx_pool_cleanup_file_t));

    cleanup->handler = handler;
    *(ngx_pool_cleanup_file_t *)cleanup->data =
        (ngx_pool_cleanup_file_t){fd, (u_char *)name, &test_log};
    return cleanup;
}

static int new_descriptor(void)
{
    int fd = open("/dev/null", O_RDONLY);

    assert_true(fd >= 0);
    return fd;
}

static bool is_open(int fd)
{
    return fcntl(fd, F_GETFD) != -1;
}

static char *temporary_name(char *name, size_t size)
{
    const char *folder = getenv("TEST_TMPDIR");

    (void)snprintf(name, size, "%s/cleanup.XXXXXX", folder != NULL ? folder : "/tmp");
    return name;
}

TEST(run_cleanup_file_runs_only_the_newest_entry_for_that_descriptor)
{
    ngx_pool_t *pool = new_pool(256);
    int fd = new_descriptor();
    int other = new_descriptor();
    ngx_pool_cleanup_t *older = on_file(pool, ngx_pool_cleanup_file, fd, "older");
    ngx_pool_cleanup_t *newer = on_file(pool, ngx_pool_cleanup_file, fd, "newer");
    ngx_pool_cleanup_t *deleter = on_file(pool, ngx_pool_delete_file, fd, "");

    on_file(pool, ngx_pool_cleanup_file, other, "other");
    on_cleanup(pool, NULL, NULL);
    ngx_pool_run_cleanup_file(pool, fd);
    assert_true(!is_open(fd) && is_open(other));
    assert_true(newer->handler == NULL && older->handler != NULL && deleter->handler != NULL);
    older->handler = deleter->handler = NULL;
    ngx_pool_run_cleanup_file(pool, fd);
    finish(pool);
    assert_false(is_open(other));
}

TEST(delete_file_unlinks_and_closes_and_a_missing_file_is_no_error)
{
    ngx_pool_t *pool = new_pool(256);
    char name[1024];
    int fd = mkstemp(temporary_name(name, sizeof(name)));
    int second = new_descriptor();

    assert_int_equal(access(name, F_OK), 0);
    on_file(pool, ngx_pool_delete_file, second, name);
    on_file(pool, ngx_pool_delete_file, fd, name);
    finish(pool);
    assert_int_equal(access(name, F_OK), -1);
    assert_false(is_open(fd) || is_open(second));
}

SINGLE_TEST(a_failed_close_is_an_alert_with_the_name_and_the_cause)
{
    ngx_pool_cleanup_file_t file = {-1, (u_char *)"100%s", &test_log};

    ngx_pool_cleanup_file(&file);
    assert_non_null(strstr(journal.line, strerror(EBADF)));
    assert_logged(NGX_LOG_ALERT, "close() \"100%s\" failed");
    file.name = NULL;
    ngx_pool_cleanup_file(&file);
    assert_logged(NGX_LOG_ALERT, "close()");
    file.log = NULL;
    ngx_pool_cleanup_file(&file);
}

SINGLE_TEST(a_failed_unlink_is_logged_and_the_file_is_still_closed)
{
    char name[1024];
    ngx_pool_cleanup_file_t file = {
        new_descriptor(), (u_char *)mkdtemp(temporary_name(name, sizeof(name))), &test_log};

    ngx_pool_delete_file(&file);
    assert_int_equal(rmdir(name), 0);
    assert_logged(NGX_LOG_CRIT, name);
    assert_false(is_open(file.fd));
}

SINGLE_TEST(a_long_name_does_not_push_the_cause_out_of_the_line)
{
    char name[4000] = {0};
    ngx_pool_cleanup_file_t file = {-1, memset(name, 'n', sizeof(name) - 1), &test_log};

    ngx_pool_cleanup_file(&file);
    assert_logged(NGX_LOG_ALERT, strerror(EBADF));
}

static void give_a_child(void *pool)
{
    on_cleanup(ngxpool_create_child(pool, 256), note, "child");
}

TEST(a_child_that_a_handler_adds_goes_before_the_next_handler_runs)
{
    ngx_pool_t *pool = new_pool(4096);

    on_cleanup(pool, note, "older");
    on_cleanup(pool, give_a_child, pool);
    ngxpool_cache_trim();
    finish(pool);
    assert_true(!packed || ngxpool_cache_size() > 4096);
    assert_string_equal(notes, "childolder");
}

int main(void)
{
    return run_all_tests();
}
