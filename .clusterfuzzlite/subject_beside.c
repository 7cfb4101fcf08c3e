/*
 * ClusterFuzz moves a target about, and sets no variable of ours. With this file linked in, the
 * target PATH takes PATH.so as its subject, unless the caller has chosen another.
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__attribute__((constructor)) static void choose_subject(void)
{
    static const char suffix[] = ".so";
    char path[PATH_MAX + sizeof(suffix)];

    if (realpath("/proc/self/exe", path) == NULL) {
        perror("/proc/self/exe");
        exit(2);
    }
    memcpy(path + strlen(path), suffix, sizeof(suffix));
    setenv("POOLPROOF_SUBJECT", path, 0);
}
