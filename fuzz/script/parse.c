/* Text to script. Lenient about how a line is written, strict about what it means. */
#include "fuzz/script/scope.h"
#include "fuzz/script/words.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

typedef struct {
    scope_t scope;
    names_t names;
    script_error_t *error;
    unsigned line;
    bool has_version;
} parser_t;

__attribute__((format(printf, 2, 3))) static bool refuse(parser_t *parser, const char *format, ...)
{
    va_list arguments;

    parser->error->line = parser->line;
    va_start(arguments, format);
    vsnprintf(parser->error->cause, sizeof(parser->error->cause), format, arguments);
    va_end(arguments);
    return false;
}

static bool parse_number(parser_t *parser, word_t word, const argument_t *type, uint64_t *value)
{
    number_status_t status = word_number(word, value);

    if (status == NUMBER_MALFORMED) {
        return refuse(parser, "expected a number for the %s, found '%s'", type->name,
                      word_shown(word).text);
    }
    if (status == NUMBER_OUT_OF_RANGE || *value > type->max) {
        return refuse(parser, "the %s %s is out of range: it goes from 0 to %" PRIu64, type->name,
                      word_shown(word).text, type->max);
    }
    return true;
}

static bool parse_word(parser_t *parser, word_t word, const argument_t *type, uint64_t *value)
{
    char choices[64] = "";

    for (*value = 0; *value <= type->max; ++*value) {
        const char *choice = type->words[*value];
        uint64_t given;
        uint64_t meant;

        if (word_is(word, choice) ||
            (word_number(word, &given) == NUMBER_OK &&
             word_number((word_t){choice, strlen(choice)}, &meant) == NUMBER_OK &&
             given == meant)) {
            return true;
        }
        snprintf(choices + strlen(choices), sizeof(choices) - strlen(choices), "%s%s",
                 *value != 0 ? ", " : "", choice);
    }
    return refuse(parser, "unknown %s '%s'; choose from %s", type->name, word_shown(word).text,
                  choices);
}

static bool parse_argument(parser_t *parser, word_t word, arg_type_t id, uint64_t *value)
{
    const argument_t *type = argument(id);
    kind_t found;

    if (type->kind == KIND_NONE) {
        return (type->words != NULL ? parse_word : parse_number)(parser, word, type, value);
    }
    if (id == ARG_ADDRESS && word_is(word, "null")) {
        *value = NULL_HANDLE;
        return true;
    }
    if (parser->scope.script.ops == NULL || !names_find(&parser->names, word, value)) {
        return refuse(parser, "unknown name '%s' where %s is needed", word_shown(word).text,
                      kind_name(type->kind));
    }
    found = operation(parser->scope.script.ops[*value].code)->result;
    return found == type->kind ||
           refuse(parser, "'%s' is %s, but %s is needed", word_shown(word).text, kind_name(found),
                  kind_name(type->kind));
}

static bool parse_attribute(parser_t *parser, word_t key, word_t word, op_t *op)
{
    static const argument_t count = {.name = "count", .max = SCRIPT_MAX_CALLS};
    bool is_fail = word_is(key, "fail");
    uint64_t value;

    if (!is_fail && !word_is(key, "times")) {
        return refuse(parser,
                      "unknown attribute '%s'; choose from fail=, times=", word_shown(key).text);
    }
    if (is_fail ? op->fail_at != 0 : op->times != 1) {
        return refuse(parser, "%s= is given twice", word_shown(key).text);
    }
    if (is_fail && word.size != 0 && word.start[word.size - 1] == '+') {
        op->fail_rest = true;
        word.size--;
    }
    if (!parse_number(parser, word, &count, &value)) {
        return false;
    }
    *(is_fail ? &op->fail_at : &op->times) = (uint32_t)value;
    return value != 0 ||
           refuse(parser, "%s=0 is out of range: it counts from 1", word_shown(key).text);
}

static bool refuse_count(parser_t *parser, const operation_t *row, const char *fault)
{
    char usage[128] = "";
    size_t count = operation_arg_count(row);

    for (size_t i = 0; i < count; i++) {
        bool optional = (row->traits & OPTIONAL) && i + 1 == count;

        snprintf(usage + strlen(usage), sizeof(usage) - strlen(usage), optional ? " [%s]" : " %s",
                 argument(row->args[i])->name);
    }
    return refuse(parser, "too %s arguments; write: %s%s", fault, row->name, usage);
}

static bool parse_operands(parser_t *parser, word_t line, op_t *op, word_t words[MAX_ARGS])
{
    const operation_t *row = operation(op->code);
    size_t count = 0;

    for (word_t word = next_word(&line); word.size != 0; word = next_word(&line)) {
        word_t rest = line;

        if (word_is(next_word(&rest), "=")) {
            line = rest;
            if (!parse_attribute(parser, word, next_word(&line), op)) {
                return false;
            }
        } else if (row->args[count] == ARG_NONE) {
            return refuse_count(parser, row, "many");
        } else if (parse_argument(parser, word, row->args[count], &op->args[count])) {
            words[count++] = word;
        } else {
            return false;
        }
    }
    return count + ((row->traits & OPTIONAL) != 0) >= operation_arg_count(row) ||
           refuse_count(parser, row, "few");
}

static bool parse_code(parser_t *parser, word_t word, op_t *op)
{
    word_t bare = without_prefix(without_prefix(word, "ngx_"), "ngxpool_");
    const char *nearest = "version";

    for (unsigned code = 1; code < OP_LIMIT; code++) {
        if (word_is(bare, operation(code)->name)) {
            op->code = (uint8_t)code;
            return true;
        }
    }
    for (unsigned code = 1; code < OP_LIMIT; code++) {
        if (word_distance(bare, operation(code)->name) < word_distance(bare, nearest)) {
            nearest = operation(code)->name;
        }
    }
    return refuse(parser, "unknown operation '%s'; did you mean '%s'?", word_shown(word).text,
                  nearest);
}

static bool check_name(parser_t *parser, word_t name, const operation_t *row)
{
    bool valid = !isdigit((unsigned char)name.start[0]) && !word_is(name, "null");

    for (size_t i = 0; i < name.size; i++) {
        unsigned char c = (unsigned char)name.start[i];

        valid &= isalnum(c) || c == '_' || c == '-' || c == '.' || c >= 0x80;
    }
    if (!valid) {
        return refuse(parser, "'%s' cannot be a name: use letters, digits and '_'",
                      word_shown(name).text);
    }
    return row->result != KIND_NONE || refuse(parser, "%s has no result to name", row->name);
}

static bool parse_operation(parser_t *parser, word_t name, word_t word, word_t line)
{
    op_t op = {.line = parser->line, .times = 1};
    word_t words[MAX_ARGS] = {{"", 0}};
    objection_t objection;

    if (word.size == 0) {
        return refuse(parser, "expected an operation after '='");
    }
    if (!parse_code(parser, word, &op) ||
        (name.size != 0 && !check_name(parser, name, operation(op.code))) ||
        !parse_operands(parser, line, &op, words)) {
        return false;
    }
    objection = scope_add(&parser->scope, &op);
    if (objection.cause != NULL) {
        return refuse(parser, "'%s' %s",
                      word_shown(objection.arg >= 0 ? words[objection.arg] : word).text,
                      objection.cause);
    }
    if (name.size != 0) {
        names_bind(&parser->names, name, (uint32_t)parser->scope.script.count - 1);
    }
    return true;
}

static bool parse_version(parser_t *parser, word_t line)
{
    static const argument_t type = {.name = "version", .max = UINT64_MAX};
    uint64_t version;

    if (!parse_number(parser, next_word(&line), &type, &version)) {
        return false;
    }
    if (version > SCRIPT_VERSION) {
        return refuse(parser, "version %" PRIu64 " is newer than this poolproof, which reads %d",
                      version, SCRIPT_VERSION);
    }
    parser->has_version = true;
    return (version != 0 && next_word(&line).size == 0) ||
           refuse(parser, "expected 'version %d'", SCRIPT_VERSION);
}

static bool parse_line(parser_t *parser, word_t line)
{
    word_t first = next_word(&line);
    word_t rest = line;

    if (first.size == 0) {
        return true;
    }
    if (memchr(first.start, '\x1b', first.size + line.size) != NULL) {
        return refuse(parser, "the line holds a terminal's colour code; save it as plain text");
    }
    if (word_is(next_word(&rest), "=")) {
        word_t word = next_word(&rest);

        return parse_operation(parser, first, word, rest);
    }
    return word_is(first, "version") ? parse_version(parser, line)
                                     : parse_operation(parser, (word_t){"", 0}, first, line);
}

/* Counting is much quicker than parsing, so a script that is too long is refused at once. */
static bool check_length(parser_t *parser, word_t text)
{
    size_t count = 0;

    for (parser->line = 1; text.size / 2 + 1 + count > SCRIPT_MAX_OPS + 1 && text.size != 0;
         parser->line++) {
        word_t line = next_line(&text);

        count += next_word(&line).size != 0;
        if (count > SCRIPT_MAX_OPS + 1) {
            return refuse(parser, "the script is too long: the limit is 16,000,000 operations");
        }
    }
    return true;
}

bool script_parse(const char *text, size_t size, script_t *script, script_error_t *error)
{
    parser_t parser = {.error = error};
    word_t rest = {text, size};
    bool ok = check_length(&parser, rest);

    for (parser.line = 1; ok && rest.size != 0; parser.line++) {
        ok = parse_line(&parser, next_line(&rest));
    }
    if (ok && !parser.has_version && parser.scope.script.count == 0) {
        parser.line = 1;
        ok = refuse(&parser, "the script is empty");
    }
    names_free(&parser.names);
    *script = scope_finish(&parser.scope);
    if (!ok) {
        script_free(script);
    }
    return ok;
}
