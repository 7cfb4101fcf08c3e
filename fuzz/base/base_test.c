#include "fuzz/base/files.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static failure_t failure;

static path_t scratch(const char *name)
{
    const char *folder = getenv("TEST_TMPDIR");

    assert_non_null(folder);
    return path_join(folder, name);
}

static bool put(const char *name, const char *text, write_mode_t mode)
{
    return write_file(scratch(name).text, text, strlen(text), mode, &failure);
}

static void assert_holds(const char *name, const char *text)
{
    bytes_t bytes;

    assert_true(read_file(scratch(name).text, &bytes, &failure));
    assert_string_equal((const char *)bytes.data, text);
    free(bytes.data);
}

static void a_sorted_list_holds_each_string_once(void **state)
{
    static const char *const words[] = {"m", "z", "a", "m", "k"};
    strings_t list = {0};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        strings_insert(&list, words[i]);
    }
    assert_true(strings_remove(&list, "k"));
    assert_false(strings_remove(&list, "k"));
    assert_int_equal(list.count, 3);
    assert_string_equal(list.items[0], "a");
    assert_string_equal(list.items[2], "z");
    assert_false(strings_contain(&list, "zz"));
    strings_free(&list);
}

static void a_path_is_one_word_for_a_shell_and_no_option(void **state)
{
    char *quoted = shell_path("-it's $x");

    (void)state;
    assert_string_equal(quoted, "./'-it'\\''s $x'");
    free(quoted);
}

static void the_digest_that_names_stored_files_stays(void **state)
{
    (void)state;
    assert_string_equal(digest_of("a", 1).text, "af63dc4c8601ec8c");
}

static void replacing_a_file_keeps_its_link_and_its_permissions(void **state)
{
    struct stat status;

    (void)state;
    assert_true(put("target", "old", WRITE_NEW));
    assert_false(put("target", "other", WRITE_NEW));
    assert_int_equal(chmod(scratch("target").text, 0600), 0);
    assert_int_equal(symlink("target", scratch("link").text), 0);
    assert_true(put("link", "new", WRITE_DURABLE));
    assert_holds("target", "new");
    assert_int_equal(stat(scratch("target").text, &status), 0);
    assert_int_equal(status.st_mode & 0777, 0600);
}

static void a_write_without_room_leaves_the_old_contents(void **state)
{
    struct rlimit usual;

    (void)state;
    assert_true(put("full", "old", WRITE_NEW));
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &usual);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){4, usual.rlim_max});

    bool written = put("full", "too long", WRITE_DURABLE) || put("full", "too long", WRITE_THROUGH);

    setrlimit(RLIMIT_FSIZE, &usual);
    assert_false(written);
    assert_holds("full", "old");
}

static void moving_aside_takes_the_first_free_name(void **state)
{
    (void)state;
    assert_true(put("s.pool", "second", WRITE_NEW) && put("s.1.pool", "first", WRITE_NEW));
    assert_true(move_aside(scratch("s.pool").text, &failure));
    assert_holds("s.1.pool", "first");
    assert_holds("s.2.pool", "second");
    assert_true(move_aside(scratch("s.pool").text, &failure));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sorted_list_holds_each_string_once),
        cmocka_unit_test(a_path_is_one_word_for_a_shell_and_no_option),
        cmocka_unit_test(the_digest_that_names_stored_files_stays),
        cmocka_unit_test(replacing_a_file_keeps_its_link_and_its_permissions),
        cmocka_unit_test(a_write_without_room_leaves_the_old_contents),
        cmocka_unit_test(moving_aside_takes_the_first_free_name),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
