/* Exits with 1 if a new pool has red zones, and so no free space; else with 0. */
#include <ngxpool.h>

int main(void)
{
    ngx_pool_t *pool = ngx_create_pool(1024, NULL);
    int red_zones = pool->d.last == pool->d.end;

    ngx_destroy_pool(pool);
    return red_zones;
}
