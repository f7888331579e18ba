/* Keeping a value's labels back from the manifest while it is being written; see struct body. */
#include "index/expiry.h"
#include "state/body.h"

struct labels labels_of(const struct node *node)
{
    const struct extras *extras = node->extras;
    return (struct labels){.mode = node->mode,
                           .uid = node->uid,
                           .gid = node->gid,
                           .mtime = node->mtime,
                           .ctime = node->ctime,
                           .ttl = extras ? extras->ttl : EBBFS_NONE,
                           .expires = expiry_of(node),
                           .xattrs = extras ? extras->xattrs : NULL};
}

struct labels labels_to_save(const struct node *node)
{
    if (!is_value(node) || !node->body || !node->body->has_old_labels)
        return labels_of(node);
    struct labels labels = node->body->old_labels;
    labels.expires = min_i64(labels.expires, expiry_of(node)); /* a shorter life is always safe */
    return labels;
}

void labels_will_change(struct node *node)
{
    struct body *body = is_value(node) && is_published(node) ? node->body : NULL;
    if (!body || body->has_old_labels || !node->has_writer)
        return;
    body->old_labels = labels_of(node);
    blob_retain(body->old_labels.xattrs);
    body->has_old_labels = true;
}

void labels_publish(struct index *index, struct body *body)
{
    if (ledger_draft_ended(index->ledger, body->node) && body->node->linked)
        node_changed(index, body->node);
    if (!body->has_old_labels)
        return;
    blob_release(body->old_labels.xattrs);
    body->has_old_labels = false;
    if (body->node->linked)
        node_changed(index, body->node);
}

void labels_revert(struct index *index, struct body *body)
{
    struct node *value = body->node;
    if (!body->has_old_labels)
        return;
    const struct labels old = labels_to_save(value);
    value->mode = old.mode;
    value->uid = old.uid;
    value->gid = old.gid;
    value->mtime = old.mtime;
    value->ctime = old.ctime;
    if (value->extras) {
        value->extras->ttl = old.ttl;
        node_set_xattrs(index, value, blob_retain(old.xattrs));
    }
    if (value->linked && expiry_set(index, value, old.expires) < 0)
        node_withdraw(index, value);
    labels_publish(index, body);
}
