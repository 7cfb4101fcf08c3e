#include "fuzz/cli/options.h"

#include "fuzz/cli/commands.h"
#include "fuzz/cli/watch.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_JOBS = 256,
    MAX_SHARDS = 100000
};

/* The options of all commands that judge a subject. */
#define JUDGING "spbikF"

static const command_t commands[] = {
    {"fuzz", "", "run or resume a campaign", 0, 0, JUDGING "tjdefnNPJ", command_fuzz},
    {"replay", "FILE|DIR...", "run scripts and engine inputs; folders are searched", 1, SIZE_MAX,
     JUDGING "fgwrJSx", command_replay},
    {"show", "FILE", "print a script as canonical text, or as a C program", 1, 1, "crsp",
     command_show},
    {"minimize", "FILE", "shrink a failing script, keeping its signature", 1, 1, JUDGING "ogwrJ",
     command_minimize},
    {"keep", "FILE NAME", "minimise a finding and add it as regress/NAME.pool", 2, 2, JUDGING "gwr",
     command_keep},
    {"merge", "DIR FROM...", "fold other campaigns into one", 2, SIZE_MAX, "", command_merge},
    {"watch", "-- COMMAND...", "run a program; find growth and unchecked allocations", 1, SIZE_MAX,
     "dEAOTmC", command_watch},
    {"report", "DIR", "print a summary and write DIR/report.html", 1, 1, "J", command_report},
};

/* The letters only tie the tables together. Users write long options, and -h. */
static const struct {
    char letter;
    const char *name;
    const char *value;
    const char *purpose;
} known[] = {
    {'t', "time", "T", "stop after T: seconds, or 10m, 8h, 3d (default: at Ctrl-C)"},
    {'j', "jobs", "N", "fuzz on N cores (default: 1)"},
    {'d', "dir", "DIR", "the folder (default: poolproof-campaign, or poolproof-watch)"},
    {'e', "seed", "N", "seed the mutator (default: at random)"},
    {'f', "first", NULL, "stop at the first finding"},
    {'n', "runs", "N", "stop after N executions"},
    {'N', "no-seeds", NULL, "do not add the starter corpus"},
    {'P', "prune", NULL, "prune the corpus before fuzzing"},
    {'s', "subject", "FILE", "check an adapter, a pool's shared object or nginx, not ngxpool"},
    {'p', "profile", "NAME", "strict (default), or nginx for what stock nginx guarantees"},
    {'b', "baseline", "FILE", "count only the failures that this second subject does not have"},
    {'i', "ignore", "PATTERN", "count findings apart whose signature matches; may be repeated"},
    {'k', "skip", "PATTERN", "leave out the operations whose name matches; may be repeated"},
    {'F', "no-failures", NULL, "inject no allocation failure"},
    {'g', "valgrind", NULL, "run under Valgrind, not under ASan and UBSan"},
    {'w', "sweep", NULL, "also fail each backing allocation in turn"},
    {'r', "raw", NULL, "read files as engine bytes even if they are text"},
    {'c', "c", NULL, "write a standalone C program"},
    {'o', "output", "FILE", "write the script to FILE, not to standard output"},
    {'J', "json", NULL, "print the result as JSON"},
    {'S', "shard", "I/N", "run every Nth file, starting with the Ith"},
    {'x', "junit", "FILE", "also write the results to FILE as JUnit XML"},
    {'E', "fail-each", NULL, "run again for each call site, failing its first allocation"},
    {'A', "fail", "PLACE", "run once, failing the call at PLACE, as a finding names it"},
    {'O', "only", "PATTERN", "fail only the sites whose function or file matches; may be repeated"},
    {'T', "through", "PATTERN", "blame the callers of the functions that match; may be repeated"},
    {'m', "timeout", "T", "call a run with a failure hung after T"},
    {'C', "calls", "N", "trace at most N calls of each process (default: 200000)"},
    {'h', "help", NULL, "print this help, or a command's"},
    {'V', "version", NULL, "print the version"},
};

/* Reads decimal digits, leaving `*rest` behind them. */
static bool read_number(const char *text, uint64_t *number, char **rest)
{
    errno = 0;
    *number = strtoull(text, rest, 10);
    return isdigit((unsigned char)text[0]) && errno == 0;
}

static bool parse_number(const char *name, uint64_t least, uint64_t most, uint64_t *number,
                         failure_t *failure)
{
    char *rest = NULL;

    return (read_number(optarg, number, &rest) && *rest == '\0' && *number >= least &&
            *number <= most) ||
           FAIL(failure, "--%s takes a number from %" PRIu64 " to %" PRIu64 ", not '%s'", name,
                least, most, optarg);
}

/* "90", "1.5h", "1h30m". */
static bool parse_time(const char *name, double *seconds, failure_t *failure)
{
    static const char units[] = "smhd";
    static const double lengths[] = {1, 60, 3600, 86400};
    const char *text = optarg;

    *seconds = 0;
    for (size_t digits; (digits = strspn(text, "0123456789.")) > 0;) {
        char *rest = NULL;
        double number = strtod(text, &rest);
        const char *unit = *rest != '\0' ? strchr(units, tolower((unsigned char)*rest)) : NULL;

        if (rest != text + digits) {
            break;
        }
        *seconds += unit != NULL ? number * lengths[unit - units] : number;
        text = rest + (unit != NULL);
    }
    return (*text == '\0' && *seconds > 0 && *seconds < 1e10) ||
           FAIL(failure, "--%s takes a time above zero, such as 90, 10m or 8h, not '%s'", name,
                optarg);
}

static bool parse_shard(options_t *options, failure_t *failure)
{
    char *rest = NULL;
    bool valid = read_number(optarg, &options->shard, &rest) && *rest == '/' &&
                 read_number(rest + 1, &options->shard_count, &rest) && *rest == '\0' &&
                 options->shard >= 1 && options->shard <= options->shard_count &&
                 options->shard_count <= MAX_SHARDS;

    options->shard--;
    return valid || FAIL(failure, "--shard takes I/N with I from 1 to N, not '%s'", optarg);
}

static bool parse_path(const char *name, const char **path, failure_t *failure)
{
    *path = optarg;
    return optarg[0] != '\0' || FAIL(failure, "--%s takes a path, not an empty word", name);
}

static bool add_pattern(const char *name, char **patterns, failure_t *failure)
{
    char *before = *patterns;

    *patterns = before != NULL ? format_text("%s,%s", before, optarg) : format_text("%s", optarg);
    free(before);
    return optarg[0] != '\0' || FAIL(failure, "--%s takes a pattern, not an empty word", name);
}

static bool *switch_of(options_t *options, int letter)
{
    const struct {
        char letter;
        bool *field;
    } switches[] = {
        {'f', &options->first},       {'N', &options->no_seeds},  {'P', &options->prune},
        {'w', &options->sweep},       {'g', &options->valgrind},  {'r', &options->raw},
        {'c', &options->as_c},        {'J', &options->json},      {'V', &options->version},
        {'F', &options->no_failures}, {'E', &options->fail_each},
    };

    for (size_t i = 0; i < COUNT_OF(switches); i++) {
        if (switches[i].letter == letter) {
            return switches[i].field;
        }
    }
    return &options->help;
}

static bool apply(options_t *options, int letter, failure_t *failure)
{
    switch (letter) {
    case 't':
        return parse_time("time", &options->seconds, failure);
    case 'm':
        return parse_time("timeout", &options->timeout, failure);
    case 'C':
        return parse_number("calls", 1, UINT64_MAX, &options->calls, failure);
    case 'j':
        return parse_number("jobs", 1, MAX_JOBS, &options->jobs, failure);
    case 'n':
        return parse_number("runs", 1, UINT64_MAX, &options->runs, failure);
    case 'e':
        options->seeded = true;
        return parse_number("seed", 0, UINT32_MAX, &options->seed, failure);
    case 'd':
        return parse_path("dir", &options->dir, failure);
    case 's':
        return parse_path("subject", &options->subject, failure);
    case 'b':
        return parse_path("baseline", &options->baseline, failure);
    case 'i':
        return add_pattern("ignore", &options->ignore, failure);
    case 'k':
        return add_pattern("skip", &options->skip, failure);
    case 'A':
        return parse_path("fail", &options->fail, failure);
    case 'O':
        return add_pattern("only", &options->only, failure);
    case 'T':
        return add_pattern("through", &options->through, failure);
    case 'o':
        return parse_path("output", &options->output, failure);
    case 'x':
        return parse_path("junit", &options->junit, failure);
    case 'S':
        return parse_shard(options, failure);
    case 'p':
        return profile_parse(optarg, &options->profile) ||
               FAIL(failure, "--profile takes strict or nginx, not '%s'", optarg);
    default:
        *switch_of(options, letter) = true;
        return true;
    }
}

static bool find_command(options_t *options, failure_t *failure)
{
    const char *name = options->operands[0];

    options->operands++;
    options->operand_count--;
    if (strcmp(name, "help") == 0) {
        options->help = true;
        return options->operand_count == 0 || find_command(options, failure);
    }

    /* The docs spell the verb this way. */
    name = strcmp(name, "minimise") == 0 ? "minimize" : name;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i].name, name) == 0) {
            options->command = &commands[i];
            return true;
        }
    }
    return FAIL(failure, "unknown command '%s'", name);
}

/* An abbreviation that scripts may rely on keeps its meaning when a new option shares its start. */
static const struct option abbreviations[] = {
    {"f", no_argument, NULL, 'f'},
    {"o", required_argument, NULL, 'o'},
    {"t", required_argument, NULL, 't'},
    {"ti", required_argument, NULL, 't'},
    {"tim", required_argument, NULL, 't'},
    {"n", no_argument, NULL, 'N'},
    {"no", no_argument, NULL, 'N'},
    {"no-", no_argument, NULL, 'N'},
    {NULL, 0, NULL, 0},
};

static bool check_command(const options_t *options, const bool *given, failure_t *failure)
{
    const command_t *command = options->command;

    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (given[(int)known[i].letter] && strchr(command->takes, known[i].letter) == NULL) {
            return FAIL(failure, "%s does not take --%s", command->name, known[i].name);
        }
    }
    if (options->sweep && options->no_failures) {
        return FAIL(failure, "--sweep injects failures, so it cannot go with --no-failures");
    }
    if (options->operand_count < command->least_operands) {
        return FAIL(failure, "%s needs %s", command->name, command->operands);
    }
    if (options->operand_count > command->most_operands) {
        return FAIL(failure, "%s does not expect '%s'", command->name,
                    options->operands[command->most_operands]);
    }
    return true;
}

bool options_parse(options_t *options, int argc, char **argv, failure_t *failure)
{
    struct option table[COUNT_OF(known) + COUNT_OF(abbreviations)];
    bool given[CHAR_MAX] = {0};
    size_t count = 0;

    for (size_t i = 0; i < COUNT_OF(known); i++) {
        table[i] = (struct option){known[i].name, known[i].value != NULL, NULL, known[i].letter};
    }
    memcpy(table + COUNT_OF(known), abbreviations, sizeof(abbreviations));
    *options = (options_t){.jobs = 1, .shard_count = 1, .operands = argv + 1};

    /* The "-" returns operands in place, as 1, even under POSIXLY_CORRECT. */
    for (int letter, at = 1; (letter = getopt_long(argc, argv, "-:h", table, NULL)) != -1;
         at = optind) {
        if (letter == '?' || letter == ':') {
            return FAIL(failure, letter == '?' ? "unknown option '%s'" : "%s needs a value",
                        argv[at]);
        }
        if (letter == 1) {
            options->operands[count++] = optarg;
        } else if (!apply(options, letter, failure)) {
            return false;
        }
        given[letter] = true;
        if (count == 2 && strcmp(options->operands[0], "watch") == 0) {
            break;
        }
    }
    while (optind < argc) {
        options->operands[count++] = argv[optind++];
    }
    options->operands[count] = NULL;
    options->operand_count = count;
    if (count > 0 && !find_command(options, failure)) {
        return false;
    }
    return options->command == NULL || options->help || options->version ||
           check_command(options, given, failure);
}

void options_free(options_t *options)
{
    free(options->ignore);
    free(options->skip);
    free(options->only);
    free(options->through);
}

static void help_on_commands(FILE *out)
{
    fputs("usage: poolproof COMMAND [OPTION...]\n\n"
          "Checks a memory pool or another region allocator against a reference "
          "model.\n\nCommands:\n",
          out);
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        fprintf(out, "  %s %-*s %s\n", commands[i].name, 19 - (int)strlen(commands[i].name),
                commands[i].operands, commands[i].purpose);
    }
}

void options_help(FILE *out, const command_t *command)
{
    if (command == NULL) {
        help_on_commands(out);
    } else {
        fprintf(out, "usage: poolproof %s [OPTION...]%s%s\n\n%c%s.\n", command->name,
                command->operands[0] != '\0' ? " " : "", command->operands,
                toupper(command->purpose[0]), command->purpose + 1);
    }
    fputs("\nOptions:\n", out);
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (command == NULL || known[i].letter == 'h' ||
            strchr(command->takes, known[i].letter) != NULL) {
            fprintf(out, "  --%s %-*s %s\n", known[i].name, 15 - (int)strlen(known[i].name),
                    known[i].value != NULL ? known[i].value : "", known[i].purpose);
        }
    }
    fputs("\nExit status: 0 all agreed, 1 findings, 2 no verdict: see the message.\n", out);
    if (command == NULL) {
        fputs("Start with: poolproof fuzz --time 60\n", out);
    }
}
