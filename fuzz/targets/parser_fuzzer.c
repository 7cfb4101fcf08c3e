/*
 * The target for the script layer. Any input, read as text or as engine bytes, is refused with a
 * cause or gives a script that survives both round trips.
 */
#include "fuzz/script/script.h"
#include "fuzz/targets/libfuzzer.h"

#include <stdlib.h>
#include <string.h>

static void require(bool holds, const char *property)
{
    if (!holds) {
        fprintf(stderr, "poolproof: broken property: %s\n", property);
        abort();
    }
}

/* The caller frees the result. */
static char *text_of(const script_t *script)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);

    require(out != NULL, "there is memory for the text");
    script_print(script, out);
    fclose(out);
    return text;
}

static void check_text_round_trip(const script_t *script)
{
    char *text = text_of(script);
    script_t again;
    script_error_t error;

    require(script_parse(text, strlen(text), &again, &error), "canonical text parses");
    require(script_equal(script, &again), "canonical text gives the same script");

    char *text_again = text_of(&again);

    require(strcmp(text, text_again) == 0, "canonical text prints as itself");
    free(text_again);
    script_free(&again);
    free(text);
}

static void check_binary_round_trip(const script_t *script)
{
    bytes_t bytes = script_encode(script);
    script_t again;
    script_error_t error;

    require(script_read(bytes.data, bytes.size, false, &again, &error), "an encoding is readable");
    require(script_equal(script, &again), "an encoding gives the same script");
    script_free(&again);
    free(bytes.data);
}

static void check_and_free(script_t *script)
{
    check_text_round_trip(script);
    check_binary_round_trip(script);
    script_free(script);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    script_t script;
    script_error_t error = {0};

    if (script_parse((const char *)data, size, &script, &error)) {
        check_and_free(&script);
    } else {
        require(error.cause[0] != '\0', "a refusal has a cause");
    }
    script_decode(data, size, &script);
    check_and_free(&script);
    return 0;
}
