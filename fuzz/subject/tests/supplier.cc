// Takes memory through the forms of operator new, in turn by size.
#include <cstddef>
#include <new>
#include <string>

extern "C" {
#include "fuzz/subject/tests/supplier.h"
}

namespace
{

constexpr std::align_val_t wide{64};

void *take(size_t size)
{
    // libstdc++ itself allocates for this string, and this file frees it.
    const std::string name(100, 'x');

    switch (size % 4) {
    case 0:
        return operator new(size);
    case 1:
        return operator new[](size, std::nothrow);
    case 2:
        return operator new[](size, wide);
    default:
        return operator new(size, wide, std::nothrow);
    }
}

} // namespace

void *supplier_take(size_t size)
{
    try {
        return take(size);
    } catch (const std::bad_alloc &) {
        return nullptr;
    }
}

void supplier_give(void *p, size_t size)
{
    switch (size % 4) {
    case 0:
        return operator delete(p);
    case 1:
        return operator delete[](p, std::nothrow);
    case 2:
        return operator delete[](p, wide);
    default:
        return operator delete(p, wide);
    }
}
