#include "fuzz/campaign/corpus.h"

#include "fuzz/campaign/inputs.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* FNV-1a. Nothing here needs a hash that withstands an attacker. */
char *content_name(const uint8_t *data, size_t size)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);

    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ data[i]) * UINT64_C(0x100000001b3);
    }
    return format_text("%016" PRIx64, hash);
}

/* Whether content_name or libFuzzer chose it. */
static bool is_generated_name(const char *name)
{
    size_t length = strlen(name);

    return (length == 16 || length == 40) && strspn(name, "0123456789abcdef") == length;
}

static bool add(corpus_t *corpus, const char *name, const bytes_t *bytes, failure_t *failure)
{
    path_t path = path_join(corpus->path.text, name);

    if (path_exists(path.text)) {
        return true;
    }
    corpus->size++;
    return write_file(path.text, bytes->data, bytes->size, WRITE_QUICK, failure);
}

static void drop(corpus_t *corpus, const char *name)
{
    if (unlink(path_join(corpus->path.text, name).text) == 0 && corpus->size > 0) {
        corpus->size--;
    }
}

static bool import_file(corpus_t *corpus, const char *path, failure_t *failure)
{
    script_t script;

    if (!input_load(path, false, &script, failure)) {
        return false;
    }

    bytes_t bytes = script_encode(&script);
    char *name = content_name(bytes.data, bytes.size);
    bool fits = bytes.size <= MUTATE_MAX_LEN && script_cost(&script) <= SCRIPT_USUAL_BUDGET;
    bool added = !fits || add(corpus, name, &bytes, failure);

    free(name);
    free(bytes.data);
    script_free(&script);
    return added;
}

bool corpus_import(corpus_t *corpus, const char *path, failure_t *failure)
{
    strings_t paths = {0};
    bool imported = inputs_collect(path, &paths, failure);

    for (size_t i = 0; imported && i < paths.count; i++) {
        imported = import_file(corpus, paths.items[i], failure);
    }
    strings_free(&paths);
    return imported;
}

/* An engine may be writing or deleting the file, which is then not taken, and no error. */
static bool take(corpus_t *corpus, const char *name, strings_t *taken, failure_t *failure)
{
    bytes_t bytes;
    bool whole =
        read_file(path_join(corpus->inbox.text, name).text, &bytes, failure) && bytes.size != 0;
    bool added = !whole || add(corpus, name, &bytes, failure);

    if (whole) {
        strings_add(taken, name);
    }
    free(bytes.data);
    return added;
}

bool corpus_sync(corpus_t *corpus, failure_t *failure)
{
    strings_t names;
    strings_t taken = {0};
    bool synced = list_folder(corpus->inbox.text, &names, failure);

    for (size_t i = 0; synced && i < names.count; i++) {
        if (strings_contain(&corpus->taken, names.items[i])) {
            strings_add(&taken, names.items[i]);
        } else {
            synced = take(corpus, names.items[i], &taken, failure);
        }
    }
    for (size_t i = 0; synced && i < corpus->taken.count; i++) {
        if (!strings_contain(&names, corpus->taken.items[i])) {
            drop(corpus, corpus->taken.items[i]);
        }
    }
    strings_free(&names);
    strings_free(&corpus->taken);
    corpus->taken = taken;
    return synced;
}

static bool empty_inbox(corpus_t *corpus, failure_t *failure)
{
    strings_free(&corpus->taken);
    remove_tree(corpus->inbox.text);
    return make_folder(corpus->inbox.text, failure);
}

bool corpus_flush(corpus_t *corpus, failure_t *failure)
{
    return corpus_sync(corpus, failure) && empty_inbox(corpus, failure);
}

bool corpus_replace(corpus_t *corpus, failure_t *failure)
{
    strings_t offered = {0};
    strings_t old = {0};
    bool replaced = corpus_sync(corpus, failure) &&
                    list_folder(corpus->inbox.text, &offered, failure) &&
                    list_folder(corpus->path.text, &old, failure);

    /* Where libFuzzer could not write all of its choice, the disk may be full: keep the rest. */
    bool complete = corpus->taken.count > 0 && corpus->taken.count == offered.count;

    for (size_t i = 0; replaced && complete && i < old.count; i++) {
        if (is_generated_name(old.items[i]) && !strings_contain(&corpus->taken, old.items[i])) {
            drop(corpus, old.items[i]);
        }
    }
    strings_free(&offered);
    strings_free(&old);
    return replaced && empty_inbox(corpus, failure);
}

bool corpus_open(corpus_t *corpus, const folder_t *folder, failure_t *failure)
{
    strings_t names;

    *corpus = (corpus_t){
        .path = folder_path(folder, FOLDER_CORPUS),
        .inbox = folder_path(folder, FOLDER_WORK "/" CORPUS_INBOX),
    };

    bool opened = list_folder(corpus->path.text, &names, failure);

    corpus->size = names.count;
    for (size_t i = 0; opened && i < names.count; i++) {
        path_t path = path_join(corpus->path.text, names.items[i]);

        if (!is_generated_name(names.items[i]) && !is_folder(path.text)) {
            opened = import_file(corpus, path.text, failure);
        }
    }
    strings_free(&names);
    return opened && corpus_flush(corpus, failure);
}

void corpus_close(corpus_t *corpus)
{
    strings_free(&corpus->taken);
}
