#include "fuzz/reproducer/lines.h"

#include <ctype.h>

#define WORD_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

extern const char pieces_text[];

/* Ends the text at its first `separator`, and returns what follows; NULL if there is none. */
static char *cut(char *text, const char *separator)
{
    char *at = strstr(text, separator);

    if (at == NULL) {
        return NULL;
    }
    *at = '\0';
    return at + strlen(separator);
}

static void read_pieces(lines_t *lines, char *text)
{
    for (char *piece = cut(text, "\n\n"), *next; piece != NULL; piece = next) {
        next = cut(piece, "\n\n");

        char *body = cut(piece, "\n");

        if (body != NULL) {
            *APPEND(lines->pieces, lines->piece_count) = (line_t){piece[0], piece + 2, body, false};
        }
    }
}

static void read_run(lines_t *lines, char *text, bool last_run)
{
    size_t mark = 0;

    /* A last line without its newline was cut by a crash. */
    for (char *line = text, *next; (next = cut(line, "\n")) != NULL; line = next) {
        if (*line == TAG_START && lines->line_count != 0 && !last_run) {
            return;
        }
        if (*line == TAG_START || *line == TAG_FORGET) {
            lines->line_count = *line == TAG_START ? 0 : mark;
        } else if (*line == TAG_MARK) {
            mark = lines->line_count;
        } else {
            const char *latent = *line == TAG_LATENT ? cut(line, "\t") : NULL;

            *APPEND(lines->lines, lines->line_count) =
                latent != NULL ? (line_t){*line, line + 1, latent, false}
                               : (line_t){*line, NULL, line + 1, false};
        }
    }
}

lines_t lines_read(const char *transcript, bool last_run)
{
    lines_t lines = {.storage = {format_text("%s", pieces_text), format_text("%s", transcript)}};

    read_pieces(&lines, lines.storage[0]);
    read_run(&lines, lines.storage[1], last_run);
    return lines;
}

void lines_want(lines_t *lines, const char *key)
{
    strings_insert(&lines->words, key);
}

/*
 * Takes in the words of some C, but for members and numbers. A piece has words of its own, so only
 * the functions and types that it names count.
 */
static void mention(lines_t *lines, const char *text, bool is_piece)
{
    for (const char *at = text; *at != '\0';) {
        size_t length = strspn(at, WORD_LETTERS);
        bool is_member = at != text && (at[-1] == '.' || at[-1] == '>');
        bool is_shared = at[length] == '(' || (length > 2 && starts_with(at + length - 2, "_t"));
        char word[64];

        if (length != 0 && !isdigit((unsigned char)*at) && !is_member && (!is_piece || is_shared)) {
            snprintf(word, sizeof(word), "%.*s", (int)length, at);
            lines_want(lines, word);
        }
        at += length != 0 ? length : 1;
    }
}

bool is_variable(const char *word, const char *prefixes)
{
    for (const char *at = prefixes; *at != '\0'; at += strspn(at, " ")) {
        size_t length = strcspn(at, " ");

        if (strncmp(word, at, length) == 0 &&
            word[length + strspn(word + length, "0123456789")] == '\0') {
            return true;
        }
        at += length;
    }
    return false;
}

static bool is_called_for(const lines_t *lines, const line_t *line)
{
    char key[64];

    for (size_t i = 0; line->tag == TAG_VARIABLES && i < lines->words.count; i++) {
        if (is_variable(lines->words.items[i], line->keys)) {
            return true;
        }
    }
    for (const char *at = line->keys; *at != '\0' && *at != ':'; at += strspn(at, " ")) {
        size_t length = strcspn(at, " ");

        snprintf(key, sizeof(key), "%.*s", (int)length, at);
        if (strings_contain(&lines->words, key)) {
            return true;
        }
        at += length;
    }
    return false;
}

static bool choose_among(lines_t *lines, line_t *items, size_t count, bool are_pieces)
{
    bool more = false;

    for (size_t i = count; i-- > 0;) {
        line_t *line = &items[i];

        if (line->needed || (line->keys != NULL && !is_called_for(lines, line))) {
            continue;
        }
        line->needed = more = true;
        mention(lines, line->text, are_pieces);
        if (are_pieces && strchr(line->keys, ':') != NULL) {
            mention(lines, strchr(line->keys, ':'), false);
        }
    }
    return more;
}

void lines_choose(lines_t *lines)
{
    while (choose_among(lines, lines->lines, lines->line_count, false) ||
           choose_among(lines, lines->pieces, lines->piece_count, true)) {
    }
}

bool lines_have_piece(const lines_t *lines, const char *key)
{
    for (size_t i = 0; i < lines->piece_count; i++) {
        if (strcmp(lines->pieces[i].keys, key) == 0) {
            return true;
        }
    }
    return false;
}

void lines_free(lines_t *lines)
{
    free(lines->storage[0]);
    free(lines->storage[1]);
    free(lines->pieces);
    free(lines->lines);
    strings_free(&lines->words);
}
