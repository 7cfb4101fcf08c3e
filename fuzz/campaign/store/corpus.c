#include "fuzz/campaign/store/corpus.h"

#include "fuzz/campaign/store/inputs.h"
#include "fuzz/campaign/store/record.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *receipt_for(const char *name, const bytes_t *bytes)
{
    return format_text("%s %s", digest_of(bytes->data, bytes->size).text, name);
}

static bool load_receipts(corpus_t *corpus, failure_t *failure)
{
    record_t record = {0};
    bool loaded =
        !path_exists(corpus->ledger.text) || record_read(corpus->ledger.text, &record, failure);

    for (size_t i = 0; i < record.keys.count; i++) {
        const char *name = record.values.items[i];

        if (name[0] != '\0' && path_exists(path_join(corpus->path.text, name).text)) {
            char *receipt = format_text("%s %s", record.keys.items[i], name);

            strings_insert(&corpus->receipts, receipt);
            free(receipt);
        }
    }
    corpus->unsaved = true;
    record_free(&record);
    return loaded;
}

bool corpus_save(corpus_t *corpus, failure_t *failure)
{
    builder_t builder;

    if (!corpus->unsaved) {
        return true;
    }
    corpus->unsaved = false;
    builder_open(&builder);
    for (size_t i = 0; i < corpus->receipts.count; i++) {
        fprintf(builder.out, "%s\n", corpus->receipts.items[i]);
    }
    return write_built(corpus->ledger.text, &builder, WRITE_QUICK, failure);
}

bool corpus_add(corpus_t *corpus, const char *name, const bytes_t *bytes, failure_t *failure)
{
    path_t path = path_join(corpus->path.text, name);

    if (path_exists(path.text)) {
        return true;
    }
    if (!write_file(path.text, bytes->data, bytes->size, WRITE_QUICK, failure)) {
        return false;
    }

    char *receipt = receipt_for(name, bytes);

    strings_insert(&corpus->receipts, receipt);
    free(receipt);
    corpus->size++;
    corpus->unsaved = true;
    return true;
}

/* Deletes an input, if this campaign wrote it and nobody has changed it since. */
static void drop(corpus_t *corpus, const char *name)
{
    path_t path = path_join(corpus->path.text, name);
    failure_t ignored;
    bytes_t bytes;

    if (read_file(path.text, &bytes, &ignored)) {
        char *receipt = receipt_for(name, &bytes);

        if (strings_remove(&corpus->receipts, receipt) && unlink(path.text) == 0) {
            corpus->size -= corpus->size > 0;
            corpus->unsaved = true;
        }
        free(receipt);
        free(bytes.data);
    }
}

bool is_generated_name(const char *name)
{
    size_t length = strlen(name);

    return (length == 16 || length == 40) && strspn(name, "0123456789abcdef") == length;
}

static bool import_file(corpus_t *corpus, const char *path, failure_t *failure)
{
    script_t script;

    if (!input_load(path, false, &script, failure)) {
        return false;
    }

    bytes_t bytes = script_encode(&script);
    bool fits = bytes.size <= MUTATE_MAX_LEN && script_cost(&script) <= SCRIPT_USUAL_BUDGET;
    bool added =
        !fits || corpus_add(corpus, digest_of(bytes.data, bytes.size).text, &bytes, failure);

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
    bool added = !whole || corpus_add(corpus, name, &bytes, failure);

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
    return synced && corpus_save(corpus, failure);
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
        if (!strings_contain(&corpus->taken, old.items[i])) {
            drop(corpus, old.items[i]);
        }
    }
    strings_free(&offered);
    strings_free(&old);
    return replaced && corpus_save(corpus, failure) && empty_inbox(corpus, failure);
}

bool corpus_open(corpus_t *corpus, const folder_t *folder, failure_t *failure)
{
    strings_t names;

    *corpus = (corpus_t){
        .path = folder_path(folder, FOLDER_CORPUS),
        .inbox = folder_path(folder, FOLDER_WORK "/" CORPUS_INBOX),
        .ledger = folder_path(folder, FOLDER_LEDGER),
    };

    bool opened = list_folder(corpus->path.text, &names, failure) && load_receipts(corpus, failure);

    corpus->size = names.count;
    strings_free(&names);
    return opened;
}

bool corpus_prepare(corpus_t *corpus, failure_t *failure)
{
    strings_t names;
    bool ready = list_folder(corpus->path.text, &names, failure);

    for (size_t i = 0; ready && i < names.count; i++) {
        path_t path = path_join(corpus->path.text, names.items[i]);

        if (!is_generated_name(names.items[i]) && !is_folder(path.text)) {
            ready = import_file(corpus, path.text, failure);
        }
    }
    strings_free(&names);
    return ready && corpus_flush(corpus, failure);
}

void corpus_close(corpus_t *corpus)
{
    strings_free(&corpus->taken);
    strings_free(&corpus->receipts);
}
