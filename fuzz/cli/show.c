#include "fuzz/campaign/inputs.h"
#include "fuzz/cli/commands.h"
#include "fuzz/cli/print.h"
#include "fuzz/cwriter/cwriter.h"

int command_show(const options_t *options)
{
    script_t script;
    failure_t failure;

    if (!input_load(options->operands[0], options->raw, &script, &failure)) {
        return print_failure(&failure);
    }
    (options->as_c ? script_write_c : script_print)(&script, stdout);
    script_free(&script);
    return STATUS_OK;
}
