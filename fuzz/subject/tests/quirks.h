/* The subjects of these tests are correct, until -DQUIRKS='"one two"' names ways to differ. */
#ifndef POOLPROOF_QUIRKS_H
#define POOLPROOF_QUIRKS_H

#include <stdbool.h>
#include <string.h>

#ifndef QUIRKS
#define QUIRKS ""
#endif

static inline bool has(const char *quirk)
{
    return strstr(QUIRKS, quirk) != NULL;
}

#endif
