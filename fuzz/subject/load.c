/*
 * Loads somebody's pool into this process, then points its imports at our stand-ins.
 *
 * The dynamic linker refuses a file that lacks symbols, and an executable. So where it must, this
 * loads a copy from memory in which those symbols are weak and the executable's flag is clear. An
 * nginx loaded so is a library like any other: its main never runs.
 */
#include "fuzz/base/grow.h"
#include "fuzz/subject/elf.h"
#include "fuzz/subject/subject.h"
#include "fuzz/subject/supplies.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
    elf_t elf;
    bool edited;
    bool is_executable;
    bool uses_heap;
    bool uses_our_log;
    void *handle;
    uintptr_t base;
    const char *cause;
} loader_t;

static bool is_nginx_name(const char *name)
{
    return strncmp(name, "ngx_", 4) == 0;
}

static void weaken(const elf_import_t *import, void *data)
{
    loader_t *loader = data;
    ElfW(Sym) *symbol = import->symbol;

    if (symbol->st_shndx == SHN_UNDEF && is_nginx_name(import->name)) {
        symbol->st_info = ELF64_ST_INFO(STB_WEAK, ELF64_ST_TYPE(symbol->st_info));
        loader->edited = true;
    }
}

static const char *open_library(loader_t *loader, const char *path)
{
    ElfW(Dyn) *flags = elf_entry(&loader->elf, DT_FLAGS_1);
    char name[4200];
    struct link_map *map = NULL;

    if (elf_needs(&loader->elf, "libasan.so")) {
        return "it uses gcc's ASan, which cannot share a process with clang's; build it with clang";
    }
    loader->is_executable = flags != NULL && (flags->d_un.d_val & DF_1_PIE);
    if (loader->is_executable) {
        flags->d_un.d_val &= ~(uint64_t)DF_1_PIE;
    }
    elf_each_import(&loader->elf, weaken, loader);

    /* Without a slash, dlopen would search the system's folders. */
    snprintf(name, sizeof(name), "%s%s", strchr(path, '/') != NULL ? "" : "./", path);
    if (loader->edited || loader->is_executable) {
        /* It stays open, under a name by which a symbolizer can read it too. */
        int fd = memfd_create("subject", MFD_CLOEXEC);

        if (fd < 0 || write(fd, loader->elf.bytes, loader->elf.size) != (ssize_t)loader->elf.size) {
            return strerror(errno);
        }
        snprintf(name, sizeof(name), "/proc/%d/fd/%d", (int)getpid(), fd);
    }
    loader->handle = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    if (loader->handle == NULL || dlinfo(loader->handle, RTLD_DI_LINKMAP, &map) != 0) {
        const char *cause = dlerror();

        return strncmp(cause, name, strlen(name)) == 0 ? cause + strlen(name) + 2 : cause;
    }
    loader->base = map->l_addr;
    return NULL;
}

/* Some of the words lie in ASan's table of the subject's globals, which it poisons. */
__attribute__((no_sanitize_address)) static void rewire(const elf_import_t *import, void *data)
{
    loader_t *loader = data;
    uintptr_t *place = (uintptr_t *)(loader->base + import->place);
    uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    uintptr_t address;

    if (import->symbol->st_shndx != SHN_UNDEF) {
        /* Its own functions, and not ngxpool's of the same names, should this program export them.
         */
        address = is_nginx_name(import->name) ? loader->base + import->symbol->st_value : 0;
    } else if (is_nginx_name(import->name)) {
        address = supplied_for_nginx(import->name);
        loader->uses_our_log |= strcmp(import->name, "ngx_log_error_core") == 0;
    } else {
        address = supplied_for_libc(import->name);
    }
    if (import->symbol->st_shndx == SHN_UNDEF && address != 0) {
        loader->uses_heap |= strstr(import->name, "alloc") || strstr(import->name, "memalign");
    }
    if (address == 0 || address == *place) {
        return;
    }
    if (mprotect((void *)((uintptr_t)place & -page), page, PROT_READ | PROT_WRITE) != 0) {
        loader->cause = strerror(errno);
        return;
    }
    *place = address;
}

static void *find_symbol(void *handle, const char *name)
{
    return dlsym(handle, name);
}

static const char *bind(const loader_t *loader, subject_t *subject)
{
#define AS_LOOKUP(name) subject->name = (__typeof__(subject->name))dlsym(loader->handle, #name);
    SUBJECT_FUNCTIONS(AS_LOOKUP)
#undef AS_LOOKUP

    if (!subject->ngx_create_pool || !subject->ngx_destroy_pool || !subject->ngx_palloc) {
        return "it has no pool: it must export ngx_create_pool, ngx_destroy_pool and ngx_palloc";
    }
    if (!loader->uses_heap) {
        return "its pool does not get memory from malloc or posix_memalign, so it cannot be "
               "watched";
    }
    subject->bias = loader->base;
    supply_machine_facts(find_symbol, loader->handle);
    if (subject->ngxpool_set_layout != NULL && !loader->is_executable) {
        subject->log_style = LOG_STYLE_NGXPOOL;
    } else if (loader->uses_our_log || loader->is_executable) {
        subject->log_style = LOG_STYLE_NGINX;
    }
    /* A port may well ask the system instead, and is not wrong to. */
    if (subject->ngxpool_set_layout != NULL || loader->is_executable) {
        subject->pagesize = dlsym(loader->handle, "ngx_pagesize");
    }
    return NULL;
}

const subject_t *subject_load(const char *path, char *error, size_t error_size)
{
    subject_t subject = {
        .adapter = {.alignment = NGX_ALIGNMENT, .max_request = SIZE_MAX},
        .has_layout = true,
        .lists_cleanups = true,
    };
    loader_t loader = {0};

    loader.cause = elf_open(&loader.elf, path);
    if (loader.cause == NULL) {
        loader.cause = open_library(&loader, path);
    }
    if (loader.cause == NULL) {
        elf_each_import(&loader.elf, rewire, &loader);
    }
    if (loader.cause == NULL) {
        loader.cause = bind(&loader, &subject);
    }
    if (loader.cause != NULL) {
        snprintf(error, error_size, "%s", loader.cause);
    }
    elf_close(&loader.elf);
    return loader.cause == NULL
               ? memcpy(must_have(malloc(sizeof(subject))), &subject, sizeof(subject))
               : NULL;
}

const subject_t *subject_open(const char *path, subject_options_t options)
{
    char cause[512];
    const subject_t *subject = subject_load(path, cause, sizeof(cause));

    if (subject == NULL) {
        options.refuse(path, cause);
    }
    return subject;
}

void subject_rewind(const subject_t *subject)
{
    (void)subject;
}
