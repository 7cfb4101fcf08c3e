// C++17's std::pmr::monotonic_buffer_resource. For another memory resource, change `resource`.
//
//     c++ -std=c++17 -shared -fPIC pmr.cc -o pmr.so
#include <poolproof.h>

#include <memory_resource>
#include <new>

namespace
{

using resource = std::pmr::monotonic_buffer_resource;

void *create(size_t size_hint)
{
    return new (std::nothrow) resource(size_hint);
}

void destroy(void *pool)
{
    delete static_cast<resource *>(pool);
}

void reset(void *pool)
{
    static_cast<resource *>(pool)->release();
}

// No exception may leave an adapter.
void *alloc_aligned(void *pool, size_t size, size_t alignment)
{
    try {
        return static_cast<resource *>(pool)->allocate(size, alignment);
    } catch (const std::bad_alloc &) {
        return nullptr;
    }
}

void *alloc(void *pool, size_t size)
{
    return alloc_aligned(pool, size, alignof(std::max_align_t));
}

void *alloc_unaligned(void *pool, size_t size)
{
    return alloc_aligned(pool, size, 1);
}

constexpr poolproof_adapter_t describe() noexcept
{
    poolproof_adapter_t adapter{};

    adapter.version = POOLPROOF_ADAPTER_VERSION;
    adapter.create = create;
    adapter.destroy = destroy;
    adapter.alloc = alloc;
    adapter.alloc_unaligned = alloc_unaligned;
    adapter.alloc_aligned = alloc_aligned;
    adapter.reset = reset;
    adapter.alignment = alignof(std::max_align_t);
    adapter.min_pool_size = 1;
    return adapter;
}

} // namespace

const poolproof_adapter_t poolproof_adapter = describe();
