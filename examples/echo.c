/*
 * Answers each HTTP/1.1 request on standard input with a copy of itself, header names in lower
 * case, and logs it to standard error.
 *
 * A request owns one pool, and nothing in it is ever freed by hand: however parsing ends, one
 * ngx_destroy_pool releases it all. The pool's limit is the only bound on a request's size.
 *
 *     printf 'GET / HTTP/1.1\r\nHost: example.org\r\n\r\n' | tools/bazel run //examples:echo
 */
#include <ngxpool.h>

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

enum {
    POOL_SIZE = 4096,
    REQUEST_LIMIT = 256 * 1024,
    LINKS_PER_WRITE = 16
};

typedef enum {
    OK = 200,
    BAD_REQUEST = 400,
    TOO_LARGE = 413
} status_t;

typedef struct {
    char *name;
    char *value;
} header_t;

typedef struct {
    ngx_pool_t *pool;
    char *line;
    ngx_list_t headers; /* of header_t; a list, so that pointers to headers stay valid */
    header_t *content_length;
    ngx_buf_t *body;
    status_t status;

    ngx_chain_t *out; /* The response's body: buffers that point into the request. */
    ngx_chain_t **out_end;
    size_t out_size;
} request_t;

/* A cleanup. It runs however the request ends, while the pool's memory is still valid. */
static void log_request(void *data)
{
    const request_t *r = data;

    fprintf(stderr, "%d %s\n", (int)r->status, r->line != NULL ? r->line : "-");
}

static request_t *create_request(ngx_pool_t *pool)
{
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(pool, sizeof(request_t));

    if (cleanup == NULL) {
        return NULL;
    }
    request_t *r = cleanup->data;
    *r = (request_t){.pool = pool, .out_end = &r->out};
    if (ngx_list_init(&r->headers, pool, 8, sizeof(header_t)) != NGX_OK ||
        ngxpool_set_limit(pool, REQUEST_LIMIT) != NGX_OK) {
        return NULL;
    }
    cleanup->handler = log_request;
    return r;
}

/* The line is the pool's newest object, so the array grows in place until its block is full. */
static status_t read_line(ngx_pool_t *pool, char **line)
{
    ngx_array_t text;
    int c = 0;

    if (ngx_array_init(&text, pool, 32, 1) != NGX_OK) {
        return TOO_LARGE;
    }
    while (c != '\n') {
        c = getchar();
        if (c == EOF || c == '\0') {
            return BAD_REQUEST;
        }
        char *next = ngx_array_push(&text);
        if (next == NULL) {
            return TOO_LARGE;
        }
        *next = (char)(c == '\r' || c == '\n' ? '\0' : c);
    }
    *line = text.elts;
    return OK;
}

static status_t add_header(request_t *r, char *line)
{
    char *colon = line + strcspn(line, ": \t");

    if (*colon != ':' || colon == line) {
        return BAD_REQUEST;
    }
    header_t *header = ngx_list_push(&r->headers);
    if (header == NULL) {
        return TOO_LARGE;
    }
    *colon = '\0';
    *header = (header_t){line, colon + 1 + strspn(colon + 1, " \t")};
    for (char *c = line; c < colon; c++) {
        *c = (char)tolower((unsigned char)*c);
    }
    if (strcmp(header->name, "content-length") == 0) {
        if (r->content_length != NULL) {
            return BAD_REQUEST;
        }
        r->content_length = header;
    }
    return strcmp(header->name, "transfer-encoding") == 0 ? BAD_REQUEST : OK;
}

static status_t read_body(request_t *r)
{
    const char *digits = r->content_length != NULL ? r->content_length->value : "0";
    char *end = NULL;
    size_t size = strtoul(digits, &end, 10);

    if (!isdigit((unsigned char)*digits) || *end != '\0') {
        return BAD_REQUEST;
    }
    r->body = ngx_create_temp_buf(r->pool, size);
    if (r->body == NULL) {
        return TOO_LARGE;
    }
    r->body->last += fread(r->body->last, 1, size, stdin);
    return r->body->last == r->body->end ? OK : BAD_REQUEST;
}

static status_t parse(request_t *r)
{
    status_t status = read_line(r->pool, &r->line);

    if (status == OK && strstr(r->line, " HTTP/1.") == NULL) {
        return BAD_REQUEST;
    }
    while (status == OK) {
        char *line = NULL;

        status = read_line(r->pool, &line);
        if (status == OK) {
            if (*line == '\0') {
                return read_body(r);
            }
            status = add_header(r, line);
        }
    }
    return status;
}

/* Adds bytes to the response without copying them. Returns whether it could. */
static int append(request_t *r, const void *bytes, size_t size)
{
    ngx_chain_t *link = ngx_alloc_chain_link(r->pool);
    ngx_buf_t *buf = ngx_calloc_buf(r->pool);

    if (link == NULL || buf == NULL) {
        return 0;
    }
    buf->memory = 1;
    buf->pos = (u_char *)bytes;
    buf->last = buf->pos + size;
    *link = (ngx_chain_t){.buf = buf};
    *r->out_end = link;
    r->out_end = &link->next;
    r->out_size += size;
    return 1;
}

static int append_pair(request_t *r, const char *first, const char *second)
{
    return append(r, first, strlen(first)) && append(r, second, strlen(second));
}

static status_t build_response(request_t *r)
{
    int ok = append_pair(r, r->line, "\n");

    for (const ngx_list_part_t *part = &r->headers.part; part != NULL; part = part->next) {
        const header_t *header = part->elts;

        for (ngx_uint_t i = 0; ok && i < part->nelts; i++) {
            ok = append_pair(r, header[i].name, ": ") && append_pair(r, header[i].value, "\n");
        }
    }
    ok = ok && append(r, "\n", 1) && append(r, r->body->pos, (size_t)ngx_buf_size(r->body));
    return ok ? OK : TOO_LARGE;
}

/* Writes a chain. After a short write, ngx_chain_update_sent finds where to go on. */
static ngx_int_t send_chain(ngx_chain_t *chain, size_t size)
{
    while (size > 0) {
        struct iovec pieces[LINKS_PER_WRITE];
        int count = 0;

        for (ngx_chain_t *link = chain; link != NULL && count < LINKS_PER_WRITE;
             link = link->next) {
            pieces[count++] = (struct iovec){link->buf->pos, (size_t)ngx_buf_size(link->buf)};
        }
        ssize_t sent = writev(STDOUT_FILENO, pieces, count);
        if (sent < 0) {
            return NGX_ERROR;
        }
        chain = ngx_chain_update_sent(chain, sent);
        size -= (size_t)sent;
    }
    return NGX_OK;
}

/* Returns NGX_OK if the next request can be read. */
static ngx_int_t serve(request_t *r)
{
    r->status = parse(r);
    if (r->status == OK) {
        r->status = build_response(r);
    }
    if (r->status != OK) {
        /* The pool may be full, so a refusal takes nothing from it. */
        printf("HTTP/1.1 %d Refused\r\nConnection: close\r\n\r\n", (int)r->status);
        return NGX_ERROR;
    }
    printf("HTTP/1.1 200 OK\r\nContent-Length: %zu\r\n\r\n", r->out_size);
    return fflush(stdout) == 0 ? send_chain(r->out, r->out_size) : NGX_ERROR;
}

int main(void)
{
    ngx_int_t result = NGX_OK;

    while (result == NGX_OK && ungetc(getchar(), stdin) != EOF) {
        ngx_pool_t *pool = ngx_create_pool(POOL_SIZE, NULL);

        if (pool == NULL) {
            return EXIT_FAILURE;
        }
        request_t *r = create_request(pool);
        result = r != NULL ? serve(r) : NGX_ERROR;
        ngx_destroy_pool(pool);
    }
    return result == NGX_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
