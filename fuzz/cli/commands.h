/* Each runs a command whose options and number of operands are right, and returns the status. */
#ifndef POOLPROOF_COMMANDS_H
#define POOLPROOF_COMMANDS_H

#include "fuzz/cli/options.h"

int command_fuzz(const options_t *options);
int command_replay(const options_t *options);
int command_show(const options_t *options);
int command_minimize(const options_t *options);
int command_keep(const options_t *options);
int command_merge(const options_t *options);
int command_report(const options_t *options);

#endif
