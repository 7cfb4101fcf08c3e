/*
 * usage: replay FILE...
 * Replays scripts on the built-in ngxpool, in this process. It needs nothing beyond libc, so it is
 * what runs the regressions on other processors and C libraries.
 */
#include "fuzz/oracle/oracle.h"

int main(int argc, char **argv)
{
    oracle_t oracle = {.subject = subject_builtin()};
    int status = argc > 1 ? 0 : 2;

    for (int i = 1; i < argc && status == 0; i++) {
        script_t script;
        script_error_t error;
        finding_t finding;

        if (!script_load(argv[i], false, &script, &error)) {
            fprintf(stderr, "%s:%u: %s\n", argv[i], error.line, error.cause);
            status = 2;
        } else if (!oracle_run(&oracle, &script, &finding)) {
            fprintf(stderr, "%s:%u: %s\n  expected: %s\n  actual:   %s\n", argv[i],
                    finding.position.index < script.count
                        ? (unsigned)script.ops[finding.position.index].line
                        : 0,
                    finding.signature, finding.expected, finding.actual);
            status = 1;
        }
        script_free(&script);
    }
    if (argc < 2) {
        fputs("usage: replay FILE...\n", stderr);
    } else if (status == 0) {
        printf("%d scripts agreed\n", argc - 1);
    }
    return status;
}
