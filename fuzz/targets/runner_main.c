/* Runs the scripts that poolproof sends, one after another, until one of the two ends. */
#include "fuzz/targets/helper.h"

int main(void)
{
    helper_t helper;
    script_t script;
    unsigned flags;
    char answer = ANSWER_READY;

    helper_open(&helper);
    if (helper.channel == NULL) {
        fputs("This program is a part of poolproof. Use `poolproof replay FILE`.\n", stderr);
        return 2;
    }
    while (channel_send(CHANNEL_SOCKET_FD, &answer, 1) &&
           channel_receive_script(CHANNEL_SOCKET_FD, &script, &flags)) {
        answer =
            helper_run(&helper, &script, flags & REQUEST_SWEEP) ? ANSWER_AGREED : ANSWER_FINDING;
        script_free(&script);
    }
    return 0;
}
