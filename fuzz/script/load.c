/*
 * Telling scripts from engine bytes. Any bytes decode and most then pass, so doubt is settled in
 * favour of text, where a mistake is an error message and not a test that checks nothing.
 */
#include "fuzz/base/failure.h"
#include "fuzz/base/grow.h"
#include "fuzz/script/script.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdarg.h>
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

static bool has_keyword(const uint8_t *data, size_t size)
{
    return memmem(data, size, "version", 7) != NULL || memmem(data, size, "_pool", 5) != NULL;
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
           has_keyword(data, size);
}

/*
 * Reads UTF-16 or UTF-32, as Windows tools and iconv write them. Returns the ASCII letters, with
 * '?' for others; or no data if the bytes are something else.
 */
static bytes_t from_wide(const uint8_t *data, size_t size, size_t width, bool big_endian)
{
    bytes_t text = {zeroed(size / width, 1), 0};
    size_t ascii = 0;

    for (size_t i = 0; i + width <= size; i += width) {
        uint32_t unit = 0;

        for (size_t j = 0; j < width; j++) {
            unit = unit << 8 | data[i + (big_endian ? j : width - 1 - j)];
        }
        ascii += unit < 0x80 && !is_control((uint8_t)unit);
        unit = unit == 0xfeff || unit == 0xa0 ? ' ' : unit;
        text.data[text.size++] = unit < 0x80 ? (uint8_t)unit : '?';
    }
    if (size < 16 ||
        (!has_keyword(text.data, text.size) && (size % width != 0 || ascii * 10 < text.size * 9))) {
        free(text.data);
        text.data = NULL;
    }
    return text;
}

PRINTF_LIKE(2) static bool refuse_file(script_error_t *error, const char *format, ...)
{
    va_list arguments;

    error->line = 0;
    va_start(arguments, format);
    vsnprintf(error->cause, sizeof(error->cause), format, arguments);
    va_end(arguments);
    return false;
}

/* The program that packed the bytes, or NULL. */
static const char *packer_of(const uint8_t *data, size_t size)
{
    static const char *const magics[][2] = {
        {"\x1f\x8b\x08", "gzip"},
        {"BZh91AY", "bzip2"},
        {"\xfd"
         "7zXZ",
         "xz"},
        {"\x28\xb5\x2f\xfd", "zstd"},
        {"\x04\x22\x4d\x18", "lz4"},
        {"PK\x03\x04", "zip"},
        {"7z\xbc\xaf", "7-Zip"},
    };

    for (size_t i = 0; i < COUNT_OF(magics); i++) {
        if (size >= strlen(magics[i][0]) && memcmp(data, magics[i][0], strlen(magics[i][0])) == 0) {
            return magics[i][1];
        }
    }
    return NULL;
}

/* Whether it is zero bytes, or text with a stretch of them: what a crash leaves of a new file. */
static bool is_zero_filled(const uint8_t *data, size_t size)
{
    static const uint8_t stretch[16] = {0};
    size_t zeros = 0;
    size_t odd = 0;

    for (size_t i = 0; i < size; i++) {
        zeros += data[i] == 0;
        odd += data[i] != 0 && (is_control(data[i]) || data[i] >= 0x80);
    }
    return zeros != 0 && odd * 10 <= size - zeros &&
           (zeros == size || memmem(data, size, stretch, sizeof(stretch)) != NULL);
}

/* Bytes without a header are engine bytes only if they can be nothing else, and `may_be_raw`. */
static bool read_headless(const uint8_t *data, size_t size, bool may_be_raw, script_t *script,
                          script_error_t *error)
{
    if (packer_of(data, size) != NULL) {
        return refuse_file(error, "the file is compressed with %s; unpack it first",
                           packer_of(data, size));
    }
    if (is_zero_filled(data, size)) {
        return refuse_file(error, "the file is damaged: it has zero bytes in place of text, as "
                                  "after a crash or a failed copy");
    }
    for (int form = 0; form < 4 && memchr(data, 0, size) != NULL; form++) {
        bytes_t text = from_wide(data, size, form < 2 ? 4 : 2, form % 2);

        if (text.data != NULL) {
            bool ok = script_parse((const char *)text.data, text.size, script, error);

            free(text.data);
            return ok;
        }
    }
    if (is_text(data, size)) {
        return script_parse((const char *)data, size, script, error);
    }
    if (!may_be_raw) {
        return refuse_file(
            error,
            "the file is named as a script, but is not text; --raw reads it as engine bytes");
    }
    script_decode(data, size, script);
    return true;
}

static bool read_any(const uint8_t *data, size_t size, bool raw, bool may_be_raw, script_t *script,
                     script_error_t *error)
{
    unsigned version = script_binary_version(data, size);

    *script = (script_t){0};
    if (version == 0 && !raw) {
        return read_headless(data, size, may_be_raw, script, error);
    }
    if (version > SCRIPT_BINARY_VERSION && !raw) {
        return refuse_file(error, "binary version %u is newer than this poolproof, which reads %d",
                           version, SCRIPT_BINARY_VERSION);
    }
    script_decode(data, size, script);
    return true;
}

bool script_read(const uint8_t *data, size_t size, bool raw, script_t *script,
                 script_error_t *error)
{
    return read_any(data, size, raw, true, script, error);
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
        return refuse_file(error, "%s", strerror(errno));
    }
    cause = slurp(file, &bytes);
    fclose(file);
    ok = cause != NULL ? refuse_file(error, "%s", cause)
                       : read_any(bytes.data, bytes.size, raw,
                                  fnmatch("*.pool", path, FNM_CASEFOLD) != 0, script, error);
    free(bytes.data);
    return ok;
}
