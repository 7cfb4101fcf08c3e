/*
 * Picks from helpers.txt what a program needs, so that a short script gives a short program. There
 * a line "@ NAME..." opens a part, which is needed if one of the names occurs in later text.
 */
#include "fuzz/cwriter/writer.h"
#include "fuzz/script/grow.h"

#include <ctype.h>
#include <string.h>

/* The build makes these from helpers.txt. */
extern const char *const helper_lines[];
extern const size_t helper_line_count;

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
        for (size_t i = from; i < helper_line_count; i++) {
            const char *code = helper_lines[i] + strspn(helper_lines[i], " ");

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
    bool *chosen = zeroed(helper_line_count, sizeof(bool));
    bool has_cleanups = false;

    for (size_t end = helper_line_count, i = helper_line_count; i-- > 0;) {
        if (helper_lines[i][0] == '@') {
            bool needed = is_needed(helper_lines[i] + 2, body, chosen, end);

            has_cleanups |= needed && strncmp(helper_lines[i], "@ armed", 7) == 0;
            memset(&chosen[i], needed, end - i);
            end = i;
        }
    }
    for (size_t i = 0; i < helper_line_count; i++) {
        /* The one place where an earlier part calls a later one. */
        bool is_hook = strstr(helper_lines[i], "check_cleanups_ran") != NULL;

        if (chosen[i] && (has_cleanups || !is_hook)) {
            fprintf(out, "%s\n", helper_lines[i][0] == '@' ? "" : helper_lines[i]);
        }
    }
    free(chosen);
}
