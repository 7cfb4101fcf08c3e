/* What the add-on does whenever nginx reads a configuration. */
#ifdef NGXPOOL_IN_NGINX

#include <ngx_config.h>
#include <ngx_core.h>

/*
 * `nginx -t`, `nginx -s` and a failed start exit without destroying these. Held here, they are no
 * leaks. A suppression would also hide what modules leak while they are configured.
 */
static ngx_pool_t *volatile lasting_pools[2];

/* Returns the first environment, which a module such as Perl's may replace. */
static void *begin_cycle(ngx_cycle_t *cycle)
{
    static char **first;

    lasting_pools[0] = cycle->pool;
    lasting_pools[1] = cycle->old_cycle->pool;
    first = first != NULL ? first : environ;
    return first;
}

static ngx_int_t keep_variable(ngx_array_t *kept, char *variable)
{
    size_t length = strcspn(variable, "=");
    ngx_str_t *names = kept->elts;
    ngx_str_t *added;

    for (ngx_uint_t i = 0; i < kept->nelts; i++) {
        if (names[i].len == length && ngx_strncmp(names[i].data, variable, length) == 0) {
            return NGX_OK;
        }
    }
    added = ngx_array_push(kept);
    if (added == NULL) {
        return NGX_ERROR;
    }
    added->len = length;
    added->data = (u_char *)variable;
    return NGX_OK;
}

/*
 * nginx hands a new binary only the variables that `env` directives name. Naming the library's
 * lets an upgrade keep its settings, and stay watched.
 */
static char *keep_settings(ngx_cycle_t *cycle, void *environment)
{
    ngx_core_conf_t *core = (ngx_core_conf_t *)ngx_get_conf(cycle->conf_ctx, ngx_core_module);

    for (char **variable = environment; *variable != NULL; variable++) {
        if (ngx_strncmp(*variable, "NGXPOOL_", 8) == 0 &&
            keep_variable(&core->env, *variable) != NGX_OK) {
            return NGX_CONF_ERROR;
        }
    }
    return NGX_CONF_OK;
}

static ngx_core_module_t context = {ngx_string("ngxpool"), begin_cycle, keep_settings};

ngx_module_t ngxpool_module = {NGX_MODULE_V1, &context, NULL, NGX_CORE_MODULE,
                               NULL,          NULL,     NULL, NULL,
                               NULL,          NULL,     NULL, NGX_MODULE_V1_PADDING};

#endif
