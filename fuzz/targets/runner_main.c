/* Runs the scripts that poolproof sends, one after another, until one of the two ends. */
#include "fuzz/targets/helper.h"

#include <stdlib.h>
#include <unistd.h>

int main(void)
{
    helper_t helper;
    request_t request;
    char answer = ANSWER_READY;

    helper_open(&helper);
    if (helper.channel == NULL) {
        fputs("This program is a part of poolproof. Use `poolproof replay FILE`.\n", stderr);
        return 2;
    }
    while (channel_send(CHANNEL_SOCKET_FD, &answer, 1) &&
           channel_receive(CHANNEL_SOCKET_FD, &request, sizeof(request))) {
        uint8_t *data = malloc(request.size);
        script_t script;

        if (data == NULL || !channel_receive(CHANNEL_SOCKET_FD, data, request.size)) {
            _exit(EXIT_FAILURE);
        }
        script_decode(data, request.size, &script);
        free(data);
        answer = helper_run(&helper, &script, request.sweep != 0) ? ANSWER_AGREED : ANSWER_FINDING;
        script_free(&script);
    }
    return 0;
}
