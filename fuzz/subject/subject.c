#include "fuzz/subject/subject.h"

#include "fuzz/subject/ledger.h"
#include "fuzz/subject/rewind.h"

void subject_rewind(const subject_t *subject)
{
    subject_is_followed =
        subject != subject_builtin() && (subject->adapter.flags & POOLPROOF_OWN_BACKING) == 0;
    /* nginx has 300 KB of variables, which its pool does not write. */
    if (subject_is_followed && !subject->is_executable) {
        rewind_now();
    }
}
