#include "fuzz/reproducer/reproducer.h"

#include "fuzz/reproducer/lines.h"
#include "fuzz/reproducer/loops.h"

enum {
    WIDTH = 96
};

/* What one handler or one turn of a thread does; or a range of handlers that do the same. */
typedef struct {
    unsigned long first;
    unsigned long last;
    char *text;
} job_t;

typedef struct {
    lines_t lines;
    size_t next; /* The line that is to be read. */
    job_t *jobs;
    size_t job_count;
} program_t;

static void add_job(program_t *program, unsigned long number, char *text)
{
    size_t newest = program->job_count - 1;

    /* Handlers run newest first. */
    if (program->job_count != 0 && program->jobs[newest].first == number + 1 &&
        strcmp(program->jobs[newest].text, text) == 0) {
        program->jobs[newest].first = number;
    } else if (*text != '\0') {
        *APPEND(program->jobs, program->job_count) = (job_t){number, number, text};
        return;
    }
    free(text);
}

static void end_step(strings_t *steps, builder_t *builder)
{
    char *text = builder_close(builder);

    if (*text != '\0') {
        strings_add(steps, text);
    }
    free(text);
}

/* The statements up to the end of the job or of the run. The caller frees them. */
static char *read_block(program_t *program)
{
    strings_t steps = {0};
    builder_t builder;
    FILE *out = builder_open(&builder);

    while (program->next < program->lines.line_count) {
        const line_t *line = &program->lines.lines[program->next++];

        if (line->tag == TAG_LEAVE) {
            break;
        }
        if (line->tag == TAG_ENTER) {
            add_job(program, strtoul(line->text, NULL, 10), read_block(program));
        } else if (line->tag == TAG_STEP) {
            end_step(&steps, &builder);
            out = builder_open(&builder);
        } else if (line->needed && line->tag != TAG_WANT && *line->text != '\0') {
            fprintf(out, line->tag == TAG_CHECK ? "CHECK(%s);\n" : "%s\n", line->text);
        }
    }
    end_step(&steps, &builder);

    char *text = fold_steps(&steps);

    strings_free(&steps);
    return text;
}

static void write_jobs(const program_t *program, bool of_threads, FILE *out)
{
    for (const job_t *job = program->jobs; job < program->jobs + program->job_count; job++) {
        if ((job->first >= FIRST_THREAD_JOB) != of_threads) {
            continue;
        }

        char *text = job->first == job->last ? format_text("if (job == %lu) {\n", job->first)
                                             : format_text("if (job - %lu <= %lu) {\n", job->first,
                                                           job->last - job->first);
        builder_t builder;

        fputs(text, builder_open(&builder));
        free(text);
        write_indented(builder.out, job->text);
        fputs("}\n", builder.out);
        text = builder_close(&builder);
        write_indented(out, text);
        free(text);
    }
}

static void write_variables(const lines_t *lines, const line_t *family, FILE *out)
{
    int type_length = (int)strcspn(family->text, "*\n");
    const char *star = family->text[type_length] == '*' ? "*" : " ";
    int column = 0;

    for (size_t i = 0; i < lines->words.count; i++) {
        const char *word = lines->words.items[i];

        if (!is_variable(word, family->keys)) {
            continue;
        }
        if (column == 0 || column > WIDTH) {
            column = fprintf(out, "%sstatic %.*s%s%s", column != 0 ? ";\n" : "", type_length,
                             family->text, star, word);
        } else {
            column += fprintf(out, ", %s%s", *star == '*' ? star : "", word);
        }
    }
    fputs(";\n", out);
}

/* Defines what the subject imports and no piece stands in for, so that the program links. */
static void write_stubs(const lines_t *lines, FILE *out)
{
    for (size_t i = 0; i < lines->words.count; i++) {
        const char *word = lines->words.items[i];

        if (starts_with(word, "import_") && !lines_have_piece(lines, word) &&
            strcmp(word, "import_ngx_pagesize") != 0) {
            fprintf(out, "void %s(void) { abort(); }\n", word + strlen("import_"));
        }
    }
}

static void write_piece(const program_t *program, const line_t *piece, FILE *out)
{
    if (piece->tag == TAG_VARIABLES) {
        write_variables(&program->lines, piece, out);
        return;
    }
    for (const char *at = piece->text; *at != '\0'; at += *at == '\n') {
        int length = (int)strcspn(at, "\n");

        if (starts_with(at, "HANDLERS' JOBS") || starts_with(at, "THREADS' JOBS")) {
            write_jobs(program, *at == 'T', out);
        } else {
            fprintf(out, "%.*s\n", length, at);
        }
        at += length;
    }
}

/* Short declarations share a line, so that the calls and the check stand out. */
static void write_pieces(const program_t *program, bool declares, FILE *out)
{
    const lines_t *lines = &program->lines;
    size_t column = 0;

    for (const line_t *piece = lines->pieces; piece < lines->pieces + lines->piece_count; piece++) {
        builder_t builder;

        if (!piece->needed || (piece->tag == TAG_DECLARATION && !declares)) {
            continue;
        }
        write_piece(program, piece, builder_open(&builder));

        char *text = builder_close(&builder);
        size_t length = strlen(text) - 1;
        bool is_short = strcspn(text, "\n#{/") == length;

        if (column != 0) {
            column = is_short && column + length < WIDTH ? column + 1 : 0;
            fputc(column != 0 ? ' ' : '\n', out);
        }
        fwrite(text, 1, length + !is_short, out);
        column += is_short ? length : 0;
        free(text);
    }
    fputs(column != 0 ? "\n" : "", out);
}

/* A line of a comment, which nothing in `text` can end or continue. */
static void write_comment(FILE *out, const char *label, const char *text)
{
    fprintf(out, "// %s", label);
    for (; *text != '\0'; text++) {
        fputc(*text == '\\' || (unsigned char)*text < ' ' ? '?' : *text, out);
    }
    fputc('\n', out);
}

static void write_head(const reproducer_t *reproducer, FILE *out)
{
    const char *subject = reproducer->subject != NULL ? reproducer->subject : "";
    bool is_library = strstr(subject, ".so") != NULL;
    char *command =
        is_library ? shell_path(subject)
                   : format_text("%s", *subject != '\0' ? "THE_POOL.so" : "-lngxpool -pthread");

    if (reproducer->finding != NULL) {
        write_comment(out, "Expected: ", reproducer->finding->expected);
        write_comment(out, "Actual:   ", reproducer->finding->actual);
    }
    write_comment(out, "A correct pool exits with 0. Build it with: cc case.c ", command);
    free(command);
}

/* The process died, and so must the program. Memory errors need a heap that shows them. */
static void prepare_for_death(lines_t *lines, const char *kind)
{
    bool is_plain = strcmp(kind, "segv") == 0 || strcmp(kind, "hang") == 0;

    lines_want(lines, "used");
    lines_want(lines, strcmp(kind, "hang") == 0 ? "deadline" : "");
    if (!is_plain) {
        const char *check = strstr(kind, "leak") != NULL ? "held == 0" : "heap_is_whole()";

        *APPEND(lines->lines, lines->line_count) = (line_t){TAG_CHECK, NULL, check, false};
    }
}

bool reproducer_write(const reproducer_t *reproducer, FILE *out)
{
    const finding_t *finding = reproducer->finding;
    program_t program = {.lines = lines_read(reproducer->transcript, finding != NULL)};
    lines_t *lines = &program.lines;
    bool died = finding != NULL &&
                (lines->line_count == 0 || lines->lines[lines->line_count - 1].tag != TAG_CHECK);

    if (died) {
        prepare_for_death(lines, finding->check);
    }

    const line_t *last = lines->line_count != 0 ? &lines->lines[lines->line_count - 1] : NULL;
    bool has_check = last != NULL && last->tag == TAG_CHECK && *last->text != '\0';

    lines_want(lines, has_check ? "CHECK" : "");
    lines_want(lines, reproducer->subject != NULL ? "main" : "header");
    lines_choose(lines);

    char *body = read_block(&program);

    write_head(reproducer, out);
    write_pieces(&program, reproducer->subject != NULL, out);
    write_stubs(lines, out);
    fputs("\nint main(void)\n{\n", out);
    write_indented(out, body);
    fputs("}\n", out);

    free(body);
    for (size_t i = 0; i < program.job_count; i++) {
        free(program.jobs[i].text);
    }
    free(program.jobs);
    lines_free(lines);
    return finding == NULL || died || has_check;
}
