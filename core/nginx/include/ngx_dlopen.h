/*
 * nginx unloads its modules before it exits, which is when LeakSanitizer reports. Under ASan they
 * stay loaded, so that the report has their names.
 */
#include_next <ngx_dlopen.h>

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define NGXPOOL_KEEPS_MODULES 1
#endif
#endif

#if defined(NGXPOOL_KEEPS_MODULES) || defined(__SANITIZE_ADDRESS__)
#undef ngx_dlclose
#define ngx_dlclose(handle) ((void)(handle), 0)
#endif
