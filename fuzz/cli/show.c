#include "fuzz/campaign/inputs.h"
#include "fuzz/cli/commands.h"
#include "fuzz/cli/print.h"

int command_show(const options_t *options)
{
    script_t script;
    failure_t failure;

    if (!input_load(options->operands[0], options->raw, &script, &failure)) {
        return print_failure(&failure);
    }
    script_print(&script, stdout);
    script_free(&script);
    return STATUS_OK;
}
