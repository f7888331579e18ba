/* A node as the manifest stores it. The layout is in record.c. */
#pragma once

#include "base/buffer.h"
#include "index/index.h"

void record_encode(const struct node *node, struct buffer *out);

/* A record that has been checked. Its spans point into the row. */
struct record {
    struct node node; /* the plain fields only */
    struct extras extras;
    bool has_extras;
    struct span file_name;
    struct span target;
    struct span xattrs;
};

/* False if the checksum fails or the content makes no sense. */
bool record_decode(uint64_t id, struct span row, struct record *record);
/* Fills a new node of the record's type. */
int record_apply(struct index *index, const struct record *record, struct node *node);
