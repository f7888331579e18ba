#include "index/sums.h"

static void add_from(struct index *index, const struct node *node, struct sums change, int sign)
{
    for (; node; node = node->linked ? parent_of(node) : NULL) {
        struct directory *directory = node->directory;
        totals_add(&directory->below.values, change.values, sign);
        directory->below.open += (uint64_t)sign * change.open;
        directory->below.known += (uint64_t)sign * change.known;
        if (link_is_listed(&directory->filling))
            totals_add(&index->filling, change.values, sign);
        if (node->hot)
            totals_add(&index->hot, change.values, sign);
    }
}

void sums_count_node(struct index *index, const struct node *node, int sign)
{
    if (node->names && is_value(node))
        add_from(index, node->names->parent, (struct sums){.values = {1, node->size}}, sign);
    else if (node->names && is_directory(node) && node->linked)
        add_from(index, node->names->parent, node->directory->below, sign);
}

void sums_count_open(struct index *index, const struct name *name, int sign)
{
    add_from(index, name->parent, (struct sums){.open = 1}, sign);
}

void sums_set_known(struct index *index, struct node *directory, bool is_known)
{
    if (is_known != directory->directory->is_known)
        add_from(index, directory, (struct sums){.known = 1}, is_known ? +1 : -1);
    directory->directory->is_known = is_known;
}
