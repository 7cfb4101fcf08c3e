/* Line plots of a campaign's history, as inline SVG. Runs are laid end to end. */
#ifndef POOLPROOF_PLOT_H
#define POOLPROOF_PLOT_H

#include "fuzz/campaign/history.h"

/* The value at `sample`. `before` is an earlier sample of the same run, or zeros. */
typedef double plot_value_t(const sample_t *sample, const sample_t *before);

/* Writes one <figure>. The page styles the classes grid, tick and curve. */
void plot_write(FILE *out, const history_t *history, const char *title, plot_value_t *value);

#endif
