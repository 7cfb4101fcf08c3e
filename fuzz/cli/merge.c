#include "fuzz/campaign/store/merge.h"
#include "fuzz/campaign/report/figures.h"
#include "fuzz/cli/commands.h"
#include "fuzz/cli/print.h"

#include <stdlib.h>
#include <string.h>

/* All are checked before anything is written. The first one that exists sets the subject. */
static bool read_campaigns(const options_t *options, folder_t *folders, setup_t *setup,
                           failure_t *failure)
{
    bool target_exists = is_campaign(options->operands[0]);
    size_t first = target_exists ? 0 : 1;

    for (size_t i = first; i < options->operand_count; i++) {
        if (!folder_read(&folders[i], options->operands[i], failure)) {
            return false;
        }

        setup_t its = folder_setup(&folders[i]);

        if (i > first && !folder_matches(&folders[i], setup)) {
            return FAIL(failure, "%s is a campaign on %s with profile %s, but %s is on %s with %s",
                        folders[i].path, subject_name(&its), profile_name(its.profile),
                        folders[first].path, subject_name(setup), profile_name(setup->profile));
        }

        /* Hosts keep a subject in different places. The order of operands must not pick one. */
        if (i == first || (!target_exists && strcmp(subject_name(&its), subject_name(setup)) < 0)) {
            *setup = its;
        }
    }
    return true;
}

int command_merge(const options_t *options)
{
    folder_t *folders = zeroed(options->operand_count, sizeof(*folders));
    folder_t target = {.lock = -1};
    setup_t setup = {0};
    gain_t gain = {0};
    failure_t failure;
    bool merged = read_campaigns(options, folders, &setup, &failure) &&
                  folder_write(&target, options->operands[0], &setup, &failure);

    for (size_t i = 1; merged && i < options->operand_count; i++) {
        merged = merge_campaign(&target, &folders[i], &gain, &failure);
    }
    if (merged) {
        printf("Added %s, %s and %s to %s.\n", figure_of(gain.inputs, "input").text,
               figure_of(gain.findings, "finding").text, figure_of(gain.runs, "run").text,
               target.path);
    }
    folder_close(&target);
    free(folders);
    return merged ? STATUS_OK : print_failure(&failure);
}
