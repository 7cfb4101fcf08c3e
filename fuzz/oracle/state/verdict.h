/*
 * Turns a failed check into a finding. Each format gives what was expected and what was found, with
 * a newline between. The signature is the check's name and `signer`; NULL stands for the operation.
 */
#ifndef POOLPROOF_VERDICT_H
#define POOLPROOF_VERDICT_H

#include "fuzz/oracle/state/run.h"

/* Every allocating call goes through palloc, and a fault there should have one signature. */
#define ALLOCATION "palloc"

/* Calls `work`. Returns false, with `*finding` filled, if a check failed in it. It may be nested.
 */
bool attempt(run_t *run, finding_t *finding, void (*work)(run_t *run, void *data), void *data);

/* Jumps out of the attempt, and leaves the subject as it is. */
_Noreturn __attribute__((format(printf, 4, 5))) void
fail_as(run_t *run, check_t check, const char *signer, const char *format, ...);

/* The same for a failure that the run can survive. It returns if the oracle's caller excuses it. */
__attribute__((format(printf, 4, 5))) void complain_as(run_t *run, check_t check,
                                                       const char *signer, const char *format, ...);

#define fail(run, check, ...) fail_as(run, check, NULL, __VA_ARGS__)
#define complain(run, check, ...) complain_as(run, check, NULL, __VA_ARGS__)

void expect_equal(run_t *run, check_t check, const char *what, uint64_t expected, uint64_t actual);

/* Jumps out with no verdict, since the machine cannot give what the script needs. Uses errno. */
_Noreturn void blame_machine(run_t *run, const char *what);

/* Jumps out with a finding that was made on another thread or in another process. */
_Noreturn void pass_on(run_t *run, const finding_t *finding);

#endif
