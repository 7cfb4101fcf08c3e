#include "fuzz/subject/subject.h"

#include "fuzz/subject/ledger.h"
#include "fuzz/subject/rewind.h"

void subject_rewind(const subject_t *subject)
{
    subject_is_followed =
        subject != subject_builtin() && (subject->adapter.flags & POOLPROOF_OWN_BACKING) == 0;
    if (subject_is_followed) {
        rewind_now();
    }
}
