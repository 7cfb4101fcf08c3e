/* What must hold of any bytes that a subject hands out: where they lie, and what they keep. */
#ifndef POOLPROOF_REGIONS_H
#define POOLPROOF_REGIONS_H

#include "fuzz/oracle/state/narrator.h"

/* Bytes that the subject handed out, and that nothing else may overlap. */
typedef struct region {
    u_char *at;
    size_t size;
    const u_char *model; /* What the first `compared` bytes must equal. */
    size_t compared;
    const char *what; /* The kind of object, as signatures name it. */
    uint32_t serial;  /* A transcript calls its address x and its size n, with this number. */
    uint8_t
        phase; /* Where a transcript starts its pattern, so that it differs from its neighbours'. */
    bool claimed;
    bool large;
    bool uncounted; /* Another region may stand for the same bytes. */
    struct region *next;
} region_t;

/* Says in C where the region that is made next lies, and then how long it is. */
#define LOCATE(run, ...) ((run)->narrator != NULL ? locate_next(run, __VA_ARGS__) : (void)0)

__attribute__((format(printf, 2, 3))) void locate_next(run_t *run, const char *format, ...);

static inline uint8_t phase_at(uint32_t index, bool in_handler)
{
    return (uint8_t)(1 + (2 * (index % 125) + in_handler));
}

void regions_begin(run_t *run);

/* A region that is not yet claimed. It lasts as long as the run. */
region_t *new_region(run_t *run, void *at, size_t size, const char *what);

/* How many regions there have been. */
uint32_t regions_made(const run_t *run);

/* Whether these bytes are the subject's, as far as can be seen. */
bool is_owned(const run_t *run, const void *at, size_t size);

/* Checks that the subject could give out these bytes, and keeps others out of them. */
void claim_region(run_t *run, region_t *region, size_t alignment, const char *signer);
void unclaim(run_t *run, region_t *region);

/* Lets others into some bytes of a claimed region. */
void vacate(run_t *run, const void *at, size_t size);

/* The serial of a claimed region in these bytes, or else 0. Without a transcript, 1 for any. */
uint32_t occupant(const run_t *run, const void *at, size_t size);

/* Names a claimed region that the call under way may free; NULL for none. */
void set_expendable(run_t *run, region_t *region);

/* The subject is about to free these bytes. */
void check_release(run_t *run, const void *start, size_t size);

/* Gives both copies a pattern that no other object has. */
void fill(run_t *run, u_char *subject, u_char *model, size_t size);

/* Fills the whole region, and has it compared with `model` from now on. */
void fill_region(run_t *run, region_t *region, u_char *model);

void compare_bytes(run_t *run, const void *subject, const void *model, size_t size,
                   const char *what);
void verify_region(run_t *run, const region_t *region);
void check_zeroed(run_t *run, const region_t *region, const char *signer);

/* With red zones, ASan must be ready to report an access at `p`, which is `where`. PROVE comes
 * first. */
void check_watched(run_t *run, const void *p, const char *where);

/* The same for the bytes on both sides of a region. */
void check_red_zones(run_t *run, const region_t *region);

#endif
