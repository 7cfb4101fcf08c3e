/*
 * Telling scripts from engine bytes. Any bytes decode and most then pass, so doubt is settled in
 * favour of text, where a mistake is an error message and not a test that checks nothing.
 */
#include "fuzz/base/grow.h"
#include "fuzz/script/script.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static bool is_control(uint8_t c)
{
    return (c < ' ' && (c < '\t' || c > '\r')) || c == 0x7f;
}

static bool is_utf8(const uint8_t *data, size_t size)
{
    size_t owed = 0;

    for (size_t i = 0; i < size; i++) {
        if ((owed != 0) != ((data[i] & 0xc0) == 0x80) || data[i] > 0xf4) {
            return false;
        }
        owed = owed != 0 ? owed - 1
                         : (size_t)((data[i] >= 0xc0) + (data[i] >= 0xe0) + (data[i] >= 0xf0));
    }
    return owed == 0;
}

static bool is_text(const uint8_t *data, size_t size)
{
    size_t controls = 0;
    size_t high = 0;

    for (size_t i = 0; i < size; i++) {
        controls += is_control(data[i]);
        high += data[i] >= 0x80;
    }
    return (controls + high) * 10 <= size || (controls == 0 && is_utf8(data, size)) ||
           memmem(data, size, "version", 7) != NULL || memmem(data, size, "_pool", 5) != NULL;
}

/* Windows tools write UTF-16. Returns its ASCII letters, with '?' for others; or no data. */
static bytes_t from_utf16(const uint8_t *data, size_t size, bool big_endian)
{
    bytes_t text = {zeroed(size / 2, 1), 0};
    size_t ascii = 0;

    for (size_t i = 0; i + 1 < size; i += 2) {
        unsigned unit = (unsigned)data[i + !big_endian] << 8 | data[i + big_endian];

        ascii += unit < 0x80 && !is_control((uint8_t)unit);
        unit = unit == 0xfeff || unit == 0xa0 ? ' ' : unit;
        text.data[text.size++] = unit < 0x80 ? (uint8_t)unit : '?';
    }
    if (size % 2 != 0 || size < 16 ||
        (ascii * 10 < text.size * 9 && memmem(text.data, text.size, "_pool", 5) == NULL)) {
        free(text.data);
        text.data = NULL;
    }
    return text;
}

static bool refuse_file(script_error_t *error, const char *cause)
{
    error->line = 0;
    snprintf(error->cause, sizeof(error->cause), "%s", cause);
    return false;
}

bool script_read(const uint8_t *data, size_t size, bool raw, script_t *script,
                 script_error_t *error)
{
    unsigned version = script_binary_version(data, size);

    *script = (script_t){0};
    if (version > SCRIPT_BINARY_VERSION && !raw) {
        error->line = 0;
        snprintf(error->cause, sizeof(error->cause),
                 "binary version %u is newer than this poolproof, which reads %d", version,
                 SCRIPT_BINARY_VERSION);
        return false;
    }
    if (!raw && version == 0) {
        for (int big_endian = 0; big_endian < 2 && memchr(data, 0, size) != NULL; big_endian++) {
            bytes_t text = from_utf16(data, size, big_endian);

            if (text.data != NULL) {
                bool ok = script_parse((const char *)text.data, text.size, script, error);

                free(text.data);
                return ok;
            }
        }
        if (is_text(data, size)) {
            return script_parse((const char *)data, size, script, error);
        }
    }
    script_decode(data, size, script);
    return true;
}

/* Returns NULL, or why the file could not be read. */
static const char *slurp(FILE *file, bytes_t *bytes)
{
    static const char too_large[] = "the file is too large: the limit is 1 GiB";
    size_t capacity = 0;
    struct stat status;

    if (fstat(fileno(file), &status) == 0 && status.st_size > SCRIPT_MAX_BYTES) {
        return too_large;
    }
    do {
        bytes->data = room_for_one(bytes->data, bytes->size, &capacity, 1);
        bytes->size += fread(bytes->data + bytes->size, 1, capacity - bytes->size, file);
    } while (bytes->size == capacity && bytes->size <= SCRIPT_MAX_BYTES);

    if (ferror(file)) {
        return strerror(errno);
    }
    return bytes->size > SCRIPT_MAX_BYTES ? too_large : NULL;
}

bool script_load(const char *path, bool raw, script_t *script, script_error_t *error)
{
    FILE *file = fopen(path, "rbe");
    bytes_t bytes = {0};
    const char *cause;
    bool ok;

    *script = (script_t){0};
    if (file == NULL) {
        return refuse_file(error, strerror(errno));
    }
    cause = slurp(file, &bytes);
    fclose(file);
    ok = cause != NULL ? refuse_file(error, cause)
                       : script_read(bytes.data, bytes.size, raw, script, error);
    free(bytes.data);
    return ok;
}
