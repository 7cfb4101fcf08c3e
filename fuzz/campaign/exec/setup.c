#include "fuzz/campaign/exec/setup.h"

const char *subject_name(const setup_t *setup)
{
    return setup->subject != NULL ? setup->subject : "ngxpool";
}

void write_setup_options(FILE *out, const setup_t *setup)
{
    if (setup->subject != NULL) {
        fputs(" --subject ", out);
        write_shell_path(out, setup->subject);
    }
    if (setup->profile != PROFILE_STRICT) {
        fprintf(out, " --profile %s", profile_name(setup->profile));
    }
    fprintf(out, "%s%s", setup->valgrind ? " --valgrind" : "", setup->sweep ? " --sweep" : "");
}

char *replay_command(const char *program, const char *path, const setup_t *setup)
{
    builder_t builder;

    fprintf(builder_open(&builder), "%s replay ", program);
    write_shell_path(builder.out, path);
    write_setup_options(builder.out, setup);
    return builder_close(&builder);
}
