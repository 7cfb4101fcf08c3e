/* The page of a watch: findings, live bytes over time, and the tables. */
#ifndef POOLPROOF_WATCH_HTML_H
#define POOLPROOF_WATCH_HTML_H

#include "fuzz/watch/survey.h"

/* Writes report.html into the folder of a concluded survey. */
bool survey_write_page(const survey_t *survey, failure_t *failure);

#endif
