/*
 * Picks from helpers.txt what a program needs, so that a short script gives a short program. There
 * a line "@ NAME..." opens a part, which is needed if one of the names occurs in later text.
 */
#include "fuzz/cwriter/writer.h"

#include <ctype.h>
#include <string.h>

static const char *const lines[] = {
#include "fuzz/cwriter/helpers.inc"
};

enum {
    LINE_COUNT = sizeof(lines) / sizeof(*lines)
};

static bool is_letter(char c)
{
    return isalnum((unsigned char)c) || c == '_';
}

static bool mentions(const char *text, const char *name, size_t size)
{
    for (const char *at = strchr(text, name[0]); at != NULL; at = strchr(at + 1, name[0])) {
        bool is_member = at != text && (at[-1] == '>' || at[-1] == '.');

        if (strncmp(at, name, size) == 0 && !is_letter(at[size]) && !is_member &&
            (at == text || !is_letter(at[-1]))) {
            return true;
        }
    }
    return false;
}

static bool is_needed(const char *names, const char *body, const bool *chosen, size_t from)
{
    for (size_t size; *names != '\0'; names += size + (names[size] == ' ')) {
        size = strcspn(names, " ");
        if (mentions(body, names, size)) {
            return true;
        }
        for (size_t i = from; i < LINE_COUNT; i++) {
            const char *code = lines[i] + strspn(lines[i], " ");

            if (chosen[i] && code[0] != '@' && strncmp(code, "/*", 2) != 0 &&
                mentions(code, names, size)) {
                return true;
            }
        }
    }
    return false;
}

void write_helpers(const char *body, FILE *out)
{
    bool chosen[LINE_COUNT] = {false};
    bool has_cleanups = false;

    for (size_t end = LINE_COUNT, i = LINE_COUNT; i-- > 0;) {
        if (lines[i][0] == '@') {
            bool needed = is_needed(lines[i] + 2, body, chosen, end);

            has_cleanups |= needed && strncmp(lines[i], "@ armed", 7) == 0;
            memset(&chosen[i], needed, end - i);
            end = i;
        }
    }
    for (size_t i = 0; i < LINE_COUNT; i++) {
        /* The one place where an earlier part calls a later one. */
        bool is_hook = strstr(lines[i], "check_cleanups_ran") != NULL;

        if (chosen[i] && (has_cleanups || !is_hook)) {
            fprintf(out, "%s\n", lines[i][0] == '@' ? "" : lines[i]);
        }
    }
}
