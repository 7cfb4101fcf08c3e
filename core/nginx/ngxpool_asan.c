/* What ASan must know about nginx. Nothing calls these in another build. */
#ifdef NGXPOOL_IN_NGINX

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): ASan's names. */
const char *__asan_default_options(void);
const char *__lsan_default_suppressions(void);

/* nginx and each dynamic module define ngx_modules and ngx_module_names, on purpose. */
const char *__asan_default_options(void)
{
    return "detect_odr_violation=0:print_suppressions=0";
}

/* `config` makes the header from lsan.supp. */
const char *__lsan_default_suppressions(void)
{
    return
#include <ngxpool_suppressions.h>
        ;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

#endif
