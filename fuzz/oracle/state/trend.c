#include "fuzz/oracle/state/trend.h"

#include "fuzz/oracle/state/budget.h"
#include "fuzz/oracle/state/verdict.h"

/*
 * Growth that lasts so long, or comes to so much, is no cache that is warming up. A pool may fill a
 * dozen blocks before it reuses one, however few rounds that takes. Six doublings fill at least 32.
 */
enum {
    ENOUGH_ROUNDS = 256,
    ENOUGH_TIMES_FIRST = 64,
    ENOUGH_BYTES = 64 << 20,
    FEWEST_TIMES_FIRST = 4
};

bool needs_another_round(run_t *run, trend_t *trend, const char *signer)
{
    MARK(run, TAG_STEP);
    if (++trend->rounds != (trend->mark != 0 ? 2 * trend->mark : trend->first)) {
        return true;
    }

    size_t held = bytes_held(run);

    if (trend->mark == 0) {
        trend->held_at_first = held;
    } else if (held <= trend->held_at_mark) {
        return false;
    }
    if (trend->rounds >= at_least(ENOUGH_ROUNDS, ENOUGH_TIMES_FIRST * trend->first) ||
        (trend->rounds >= FEWEST_TIMES_FIRST * trend->first &&
         held - trend->held_at_first >= ENOUGH_BYTES)) {
        PROVE(run, "held <= held_after_%zu", trend->mark);
        complain_as(run, CHECK_GROWTH, signer,
                    "memory levels off\n%zu bytes after %zu rounds, and %zu after %zu",
                    trend->held_at_mark, trend->mark, held, trend->rounds);
        return false;
    }
    NOTE(run, "held_after_%zu\theld_after_%zu = held;", trend->rounds, trend->rounds);
    MARK(run, TAG_STEP);
    trend->mark = trend->rounds;
    trend->held_at_mark = held;
    return true;
}
