#include "state/shareable.h"

#include "index/tree.h"

/* Part of a unit or of a database is of no use without the rest, and a kept file is this machine's.
 */
static bool allows_file(const struct node *directory, const struct verdict *verdict)
{
    const struct rule *rule = later_rule(verdict->sharing, directory->directory->sharing);
    if (rule)
        return rule->action == ACTION_SHARE;
    const bool is_kept =
        verdict->grouping ? verdict->grouping->action == ACTION_KEEP : directory->keep;
    return !directory->directory->unit && !is_kept && !verdict->keep_if_empty &&
           !is_action(verdict->grouping, ACTION_WITH);
}

const struct rule *sharing_rule(const struct cache *cache, const struct name *name)
{
    return later_rule(rules_judge_file(cache->rules, name->parent, name_span(name)).sharing,
                      name->parent->directory->sharing);
}

bool may_share(const struct cache *cache, const struct name *name)
{
    if (!is_value(name->node) || name->node->size > cache->settings[EBBFS_SHARED_SIZE_LIMIT])
        return false;
    const struct verdict verdict = rules_judge_file(cache->rules, name->parent, name_span(name));
    return allows_file(name->parent, &verdict) &&
           (!name->node->has_relatives || sharing_rule(cache, name));
}

/* A directory that is not there, as it would be if it were made now. */
struct imagined {
    struct node node;
    struct directory directory;
    union {
        struct name name;
        char room[sizeof(struct name) + NAME_LIMIT + 1];
    };
};

static struct node *imagine(const struct cache *cache, struct imagined *made, struct node *parent,
                            struct span text)
{
    made->node =
        (struct node){.mode = S_IFDIR, .names = &made->name, .directory = &made->directory};
    made->name = (struct name){.parent = parent, .length = (uint8_t)text.size};
    memcpy(made->room + offsetof(struct name, text), text.bytes, text.size);
    blob_release(made->directory.rule_state);
    made->directory = (struct directory){.unit = parent->directory->unit};
    struct verdict verdict;
    rules_judge_directory(cache->rules, &cache->index, &made->node, &verdict);
    made->directory.sharing = later_rule(verdict.sharing, parent->directory->sharing);
    made->node.keep = verdict.grouping ? verdict.grouping->action == ACTION_KEEP : parent->keep;
    if (parent->whole || (is_action(verdict.grouping, ACTION_WHOLE) && !parent->files))
        made->directory.unit = &made->node;
    return &made->node;
}

bool may_be_shared(const struct cache *cache, struct node *directory, struct span path)
{
    struct imagined made[2] = {0};
    size_t count = 0;
    bool more;
    struct span part = span_split(&path, '/', &more);
    for (; more && is_directory(directory); part = span_split(&path, '/', &more)) {
        const struct name *name = count == 0 ? tree_find(&cache->index, directory, part) : NULL;
        directory = name ? name->node : imagine(cache, &made[count++ % 2], directory, part);
    }
    bool is_allowed = false;
    if (is_directory(directory)) {
        const struct verdict as_file = rules_judge_file(cache->rules, directory, part);
        const struct rule *as_directory =
            imagine(cache, &made[count % 2], directory, part)->directory->sharing;
        const struct rule *rule = later_rule(as_directory, as_file.sharing);
        is_allowed = rule ? rule->action == ACTION_SHARE : allows_file(directory, &as_file);
    }
    blob_release(made[0].directory.rule_state);
    blob_release(made[1].directory.rule_state);
    return is_allowed;
}
