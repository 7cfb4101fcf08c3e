/* What the C writer's files share. */
#ifndef POOLPROOF_WRITER_H
#define POOLPROOF_WRITER_H

#include "fuzz/cwriter/cwriter.h"

/* What is known, from the script alone, of how a call will end. */
typedef enum {
    PROSPECT_GRANTED,
    PROSPECT_UNSURE,
    PROSPECT_REFUSED,
    PROSPECT_LEFT_OUT /* The harness's heap refuses it, but a real one might grant gigabytes. */
} prospect_t;

/* ---- templates.c ---- */

/*
 * An operation as C. $0 to $4 are its arguments, $= assigns its result if that is used, and $? is
 * the helper that checks how the call ended.
 */
const char *template_of(const op_t *op);

/* ---- forecast.c: the reference model, run on the script's buffers and chains ---- */

typedef struct forecast forecast_t;

forecast_t *forecast_new(const script_t *script);
void forecast_free(forecast_t *forecast);

/*
 * Follows operation `index`, and writes checks of what it must have done to `out`. `names` are the
 * C expressions of its arguments. Once a chain's fate is unsure, nothing more is written.
 */
void forecast_step(forecast_t *forecast, size_t index, prospect_t prospect, char names[][32],
                   FILE *out);

/* ---- helpers.c ---- */

/* Writes the helper functions that `body` uses, and those that they use. */
void write_helpers(const char *body, FILE *out);

#endif
