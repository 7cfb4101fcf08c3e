/* What the tests of this folder share. */
#ifndef POOLPROOF_SCRIPT_TESTING_H
#define POOLPROOF_SCRIPT_TESTING_H

#include "fuzz/script/mutate.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static inline script_t parsed(const char *text)
{
    script_t script;
    script_error_t error;

    if (!script_parse(text, strlen(text), &script, &error)) {
        fail_msg("line %u: %s", error.line, error.cause);
    }
    return script;
}

/* Frees the script, and returns its canonical text. The caller frees that. */
static inline char *printed(script_t script)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    script_print(&script, out);
    fclose(out);
    script_free(&script);
    return text;
}

static inline void assert_prints(script_t script, const char *expected)
{
    char *text = printed(script);

    assert_string_equal(text, expected);
    free(text);
}

#endif
