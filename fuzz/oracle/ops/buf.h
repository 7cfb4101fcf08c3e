/* Buffers, for the chains that hold them. */
#ifndef POOLPROOF_BUF_H
#define POOLPROOF_BUF_H

#include "fuzz/oracle/ops/ops.h"

typedef struct {
    thing_t thing;
    ngx_buf_t *subject;
    ref_buf_t *model;
    const region_t *header;
    u_char *start;
    ngx_file_t *file;
} buf_t;

/* Takes in a new buffer of run->pool, which LOCATE has named. The caller claims its storage. */
buf_t *new_buf(run_t *run, ngx_buf_t *subject, ref_buf_t *model);
void claim_buf_storage(run_t *run, const buf_t *buf, size_t size, size_t alignment);

void verify_buf(run_t *run, const buf_t *buf);

/* What callers do to a buffer's fields. */
void write_buf(buf_t *buf, size_t size);
void give_file(buf_t *buf, unsigned id, int64_t from, int64_t length);
void tag_buf(buf_t *buf, unsigned tag);

ngx_buf_tag_t tag_of(unsigned tag);

#endif
