/* Measuring the blocks of a subject whose structs are not known, for the mutator to aim at. */
#ifndef POOLPROOF_SURVEY_H
#define POOLPROOF_SURVEY_H

#include "fuzz/targets/helper.h"

/* Fills in the blocks of the channel's menu. A subject that fails meanwhile leaves some unknown. */
void survey_blocks(helper_t *helper);

#endif
