/*
 * Writes the transcript. Each operation says its calls in C beside making them, and each check says
 * its condition beside testing it, so a reproducer needs no oracle of its own. Without a transcript
 * the macros do not evaluate their arguments. fuzz/reproducer/pieces.txt defines what they mention.
 */
#ifndef POOLPROOF_NARRATOR_H
#define POOLPROOF_NARRATOR_H

#include "fuzz/oracle/state/run.h"
#include "fuzz/oracle/transcript.h"

#define NARRATE(run, tag, ...) ((run)->narrator != NULL ? narrate(run, tag, __VA_ARGS__) : (void)0)

/* A statement. Say a call before making it, in case it crashes. */
#define SAY(run, ...) NARRATE(run, TAG_STATEMENT, __VA_ARGS__)
#define SAY_IF(run, condition, ...) \
    ((run)->narrator != NULL && (condition) ? narrate(run, TAG_STATEMENT, __VA_ARGS__) : (void)0)

/* A statement that is kept only if the check needs it. The format is the key, a tab and the rest.
 */
#define NOTE(run, ...) NARRATE(run, TAG_LATENT, __VA_ARGS__)

/* Keeps the statements and pieces of this key, whatever the check. */
#define WANT(run, key) NARRATE(run, TAG_WANT, "%s", key)

/* Writes a line that is a tag alone. */
#define MARK(run, tag) NARRATE(run, tag, "%s", "")

/* The condition of the check that comes next. It is written down if that fails. */
#define PROVE(run, ...) NARRATE(run, TAG_CHECK, __VA_ARGS__)

void narrator_begin(run_t *run, const script_t *script);

__attribute__((format(printf, 3, 4))) void narrate(run_t *run, tag_t tag, const char *format, ...);

/* Writes down the condition that PROVE was given last, or else forgets it. */
void narrate_proof(run_t *run, bool failed);

/* Each of these texts lasts for a few more calls. */

/* The variable for the result of the operation at `index`, if it is a `kind`; else a spare one. */
const char *name_at(const run_t *run, uint64_t index, kind_t kind);

/* Of the operation under way: the variable for argument `i`, and that for a result of this kind. */
const char *name_of_arg(const run_t *run, size_t i);
const char *name_of_result(const run_t *run, kind_t kind);

/* The condition under which the call that was said last succeeded. */
const char *said_success(const run_t *run);

/* A size as a C constant. */
const char *said_size(const run_t *run, uint64_t size);

/* The function by which the subject does something: nginx's, or its adapter's. */
#define FUNCTION(run, nginx, glue) \
    ((run)->subject->has_layout ? (nginx) : "poolproof_adapter." glue)

#endif
