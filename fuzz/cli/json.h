/* The output of --json. docs/cli.md lists the members. */
#ifndef POOLPROOF_JSON_H
#define POOLPROOF_JSON_H

#include "fuzz/campaign/findings.h"
#include "fuzz/cli/options.h"

/* Writes one value to stdout, putting the commas in. Zeroed, it is ready. */
typedef struct {
    unsigned depth;
    bool after_value;
} json_t;

/* `key` is NULL at the top and inside an array. `bracket` is one of "{[" or of "}]". */
void json_open(json_t *json, const char *key, char bracket);
void json_close(json_t *json, char bracket);

/* A NULL text is null. */
void json_text(json_t *json, const char *key, const char *text);
void json_number(json_t *json, const char *key, uint64_t number);
void json_flag(json_t *json, const char *key, bool flag);

/* These add members to an open object. */
void json_verdict(json_t *json, const verdict_t *verdict);
void json_campaign(json_t *json, const folder_t *folder, const sample_t *total,
                   const tally_t *tally);
void json_findings(json_t *json, const options_t *options, const folder_t *folder,
                   const findings_t *findings, size_t pending);

#endif
