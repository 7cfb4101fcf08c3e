#include "fuzz/campaign/triage/hazards.h"

#include <string.h>

enum {
    MOST_FINDINGS = 3
};

/* Makes every argument of this type ordinary. Returns whether one was not. */
static bool tame(script_t *script, arg_type_t type)
{
    bool changed = false;

    for (op_t *op = script->ops; op != NULL && op < script->ops + script->count; op++) {
        for (size_t i = 0; operation(op->code)->args[i] != ARG_NONE; i++) {
            uint64_t ordinary = type == ARG_LOG ? LOG_OTHER : op->args[i] / 16 * 16;

            if (operation(op->code)->args[i] == type && op->args[i] != ordinary) {
                op->args[i] = ordinary;
                changed = true;
            }
        }
    }
    return changed;
}

/* The minimiser leaves such an argument only where the failure needs it. */
static size_t count_needing(const findings_t *findings, arg_type_t type)
{
    size_t count = 0;

    for (size_t i = 0; i < findings->count; i++) {
        const entry_t *entry = findings->entries[i];
        script_t script;
        script_error_t error;

        if (entry_counts(entry) &&
            script_parse(entry->script, strlen(entry->script), &script, &error)) {
            count += tame(&script, type);
            script_free(&script);
        }
    }
    return count;
}

bool hazards_remove_known(const findings_t *findings, script_t *script)
{
    static const arg_type_t hazards[] = {ARG_POOL_SIZE, ARG_LOG};
    bool changed = false;

    for (size_t i = 0; i < COUNT_OF(hazards); i++) {
        if (count_needing(findings, hazards[i]) >= MOST_FINDINGS && tame(script, hazards[i])) {
            changed = true;
        }
    }
    return changed;
}
