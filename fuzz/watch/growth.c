/*
 * A site is judged over the turns from its first live byte to shortly before the process's last,
 * where pools are torn down. That stretch is cut into quarters. The first is for warming up. Growth
 * must go on through the other three, in several steps, without slowing to half its pace.
 */
#include "fuzz/watch/growth.h"

enum {
    FEWEST_STEPS = 6,
    FEWEST_BYTES = 512,
    TEARDOWN_SHARE = 16
};

typedef struct {
    uint64_t first;
    uint64_t last;
    uint64_t least;
    uint64_t most;
    size_t rises;
} stretch_t;

static stretch_t stretch_of(const curve_t *curve, uint64_t from, uint64_t to)
{
    stretch_t stretch = {0};

    for (size_t i = 0; i < curve->count && curve->levels[i].turn <= to; i++) {
        uint64_t live = curve->levels[i].live;

        if (curve->levels[i].turn <= from) {
            stretch.first = stretch.least = stretch.most = live;
        } else {
            stretch.rises += live > stretch.last;
            stretch.least = live < stretch.least ? live : stretch.least;
            stretch.most = live > stretch.most ? live : stretch.most;
        }
        stretch.last = live;
    }
    return stretch;
}

static uint64_t gain(stretch_t stretch)
{
    return stretch.last > stretch.first ? stretch.last - stretch.first : 0;
}

static bool grows_steadily(const curve_t *curve, uint64_t start, uint64_t length)
{
    stretch_t quarter[4];

    for (uint64_t i = 0; i < 4; i++) {
        quarter[i] = stretch_of(curve, start + length * i / 4, start + length * (i + 1) / 4);
    }

    /* What rises and falls again, as a queue does, does not lift its floor above its old peaks. */
    return quarter[2].least > quarter[0].most && quarter[3].least > quarter[1].most &&
           quarter[1].rises + quarter[2].rises + quarter[3].rises >= FEWEST_STEPS &&
           gain(quarter[3]) > 0 && 2 * gain(quarter[3]) >= gain(quarter[1]) &&
           2 * gain(quarter[3]) >= gain(quarter[2]);
}

/* An array that is pushed on steadily moves once each time that its age doubles. */
static bool keeps_doubling(const curve_t *curve, uint64_t start, uint64_t length)
{
    uint64_t later = UINT64_MAX;

    for (int i = 0; i < 4; i++, length /= 2) {
        /* Samples are late by a few turns in a hundred, which the margin allows for. */
        stretch_t stretch = stretch_of(curve, start + length * 15 / 32, start + length);

        if (gain(stretch) == 0 || stretch.least < stretch.first ||
            (i == 1 && gain(stretch) > later)) {
            return false;
        }
        later = gain(stretch);
    }
    return true;
}

uint64_t growth_of(const curve_t *curve)
{
    uint64_t end = curve->last_turn - curve->last_turn / TEARDOWN_SHARE;
    uint64_t start = curve->count > 0 ? curve->levels[0].turn : end;

    start = start > curve->first_turn ? start : curve->first_turn;
    if (end <= start || curve->last_turn - start < FEWEST_TURNS || end - start < end / 4) {
        return 0;
    }

    stretch_t whole = stretch_of(curve, start, end);

    bool grows = grows_steadily(curve, start, end - start) ||
                 (curve->doubles && keeps_doubling(curve, start, end - start));

    /* A rising load also means ever more pools. But those end, and none of them keeps growing. */
    bool stays = curve->of_pools ? curve->levels[curve->count - 1].live >= whole.last
                                 : curve->span >= (end - start) / (curve->doubles ? 5 : 3);

    return grows && stays && gain(whole) >= FEWEST_BYTES ? gain(whole) : 0;
}
