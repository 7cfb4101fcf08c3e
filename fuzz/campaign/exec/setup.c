#include "fuzz/campaign/exec/setup.h"

const char *subject_name(const setup_t *setup)
{
    return setup->subject != NULL ? setup->subject : "ngxpool";
}

bool is_ignored(const setup_t *setup, const char *signature)
{
    return patterns_match(setup->ignore, signature);
}

static void write_option(FILE *out, const char *name, const char *value)
{
    if (value != NULL) {
        fprintf(out, " --%s ", name);
        write_shell_word(out, value);
    }
}

void write_setup_options(FILE *out, const setup_t *setup)
{
    write_option(out, "subject", setup->subject);
    if (setup->profile != PROFILE_STRICT) {
        fprintf(out, " --profile %s", profile_name(setup->profile));
    }
    write_option(out, "baseline", setup->baseline);
    write_option(out, "ignore", setup->ignore);
    write_option(out, "skip", setup->skip);
    fprintf(out, "%s%s%s", setup->no_failures ? " --no-failures" : "",
            setup->valgrind ? " --valgrind" : "", setup->sweep ? " --sweep" : "");
}

char *replay_command(const char *program, const char *path, const setup_t *setup)
{
    builder_t builder;

    fprintf(builder_open(&builder), "%s replay ", program);
    write_shell_path(builder.out, path);
    write_setup_options(builder.out, setup);
    return builder_close(&builder);
}
