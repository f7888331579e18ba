/* Which rule or xattr gave a node its unit, its `keep`, its pin and its ttl.
 *
 * A node keeps only the outcome, to stay small. So this retraces eviction/inheritance.c, from the
 * node up to whatever decided. */
#include <stdio.h>

#include "eviction/companions.h"
#include "index/tree.h"
#include "state/shareable.h"
#include "upkeep/survey.h"

void copy_key(struct key_text *key, const struct name *name)
{
    auto_buffer struct buffer path = {0};
    if (name)
        tree_path(name, &path);
    snprintf(key->text, sizeof key->text, "%s", buffer_text(&path));
}

static struct node *node_named(const struct cache *cache, const struct name *name)
{
    return name ? name->node : cache->index.root;
}

static struct verdict judge(struct cache *cache, const struct name *name)
{
    struct node *node = node_named(cache, name);
    struct verdict verdict = {0};
    if (name && is_value(node))
        return rules_judge_file(cache->rules, name->parent, name_span(name));
    if (!is_directory(node))
        return verdict;
    /* Judging sets the directory's state, and a question must change nothing. */
    struct blob *state = blob_retain(node->directory->rule_state);
    rules_judge_directory(cache->rules, &cache->index, node, &verdict);
    blob_replace(&node->directory->rule_state, state);
    return verdict;
}

/* These return whether there is a reason now. */
static bool by_rule(struct reason *reason, const struct rule *rule, const struct name *on)
{
    if (!rule)
        return false;
    const struct span text = span_trim(rule->source);
    reason->source = rule->is_builtin ? ORIGIN_BUILTIN : ORIGIN_USER;
    reason->line = rule->line;
    snprintf(reason->text, sizeof reason->text, "%.*s", (int)text.size, text.bytes);
    copy_key(&reason->on, on);
    return true;
}

static bool by(struct reason *reason, enum origin source, const char *text, const struct name *on)
{
    reason->source = source;
    snprintf(reason->text, sizeof reason->text, "%s", text);
    copy_key(&reason->on, on);
    return true;
}

/* Returns true once there is no need to look further up. */
typedef bool reason_finder(struct cache *cache, const struct name *name, struct reason *reason);

static void look_upwards(struct cache *cache, const struct name *name, reason_finder *find,
                         struct reason *reason)
{
    while (!find(cache, name, reason) && name)
        name = name->parent->names;
}

static bool find_files(struct cache *cache, const struct name *name, struct reason *reason)
{
    const struct node *node = node_named(cache, name);
    if (node->whole || node->files)
        return by(reason, ORIGIN_XATTR, node->whole ? "evict=whole" : "evict=files", name);
    const struct rule *rule = judge(cache, name).grouping;
    return is_action(rule, ACTION_FILES) && by_rule(reason, rule, name);
}

static bool find_keep(struct cache *cache, const struct name *name, struct reason *reason)
{
    const struct node *node = node_named(cache, name);
    const struct verdict verdict = judge(cache, name);
    if (node->keep)
        return is_action(verdict.grouping, ACTION_KEEP) && by_rule(reason, verdict.grouping, name);
    if (node->size == 0)
        by_rule(reason, verdict.keep_if_empty, name);
    return true;
}

static bool find_pin(struct cache *cache, const struct name *name, struct reason *reason)
{
    const struct node *node = node_named(cache, name);
    if (node->pin)
        return by(reason, ORIGIN_XATTR, "pin=1", name);
    return node->pinned_by_rule && by_rule(reason, judge(cache, name).pin, name);
}

static bool find_ttl(struct cache *cache, const struct name *name, struct reason *reason)
{
    const struct node *node = node_named(cache, name);
    if (own_ttl(node) != EBBFS_NONE) {
        char text[64];
        snprintf(text, sizeof text, "ttl=%s",
                 quantity_format(QUANTITY_DURATION, own_ttl(node)).text);
        return by(reason, ORIGIN_XATTR, text, name);
    }
    if (is_directory(node) ? node->directory->ttl == EBBFS_NONE : node->no_ttl)
        return true;
    return !node->no_ttl && by_rule(reason, judge(cache, name).ttl, name);
}

static void explain_unit(struct cache *cache, const struct node *unit, struct reason *reason)
{
    const struct node *parent = parent_of(unit);
    const struct rule *rule = judge(cache, unit->names).grouping;
    if (parent && parent->whole)
        by(reason, ORIGIN_XATTR, "evict=whole", parent->names);
    else if (is_action(rule, ACTION_WHOLE))
        by_rule(reason, rule, unit->names);
    else if (cache->settings[EBBFS_UNKNOWN_FOLDERS] && parent == cache->index.root)
        by(reason, ORIGIN_SETTING, "unknown_folders=whole", unit->names);
}

static bool by_companion(struct cache *cache, const struct node *value, struct reason *reason)
{
    names_each (name, value) {
        if (name->is_companion)
            return by_rule(reason, judge(cache, name).grouping, name);
    }
    return false;
}

/* A pin reaches a value through any of its names. */
static bool explain_pin(struct cache *cache, const struct node *node, struct reason *reason)
{
    if (!node->pinned)
        return false;
    const struct name *name = node->names;
    do
        look_upwards(cache, name, find_pin, reason);
    while (reason->source == ORIGIN_NONE && name && (name = name->next_link));
    return true;
}

/* And it protects all that would go with what it is on. */
static void explain_protection(struct cache *cache, const struct node *node,
                               const struct node *unit, struct reason *reason)
{
    if (explain_pin(cache, node, reason) || !unit || !unit->directory->unit_has_pin)
        return;
    tree_each (name, unit) {
        if (explain_pin(cache, name->node, reason))
            return;
    }
}

static void explain_relatives(struct cache *cache, const struct node *value,
                              struct explanation *explanation)
{
    const struct relatives relatives = relatives_of(&cache->eviction, value);
    if (relatives.count > 0 && explanation->layout.source == ORIGIN_NONE)
        by_companion(cache, value, &explanation->layout);
    for (size_t i = 0; i < relatives.count; i++) {
        const struct node *relative = relatives.nodes[i];
        if (explanation->layout.source == ORIGIN_NONE)
            by_companion(cache, relative, &explanation->layout);
        if (explanation->pin.source == ORIGIN_NONE)
            explain_pin(cache, relative, &explanation->pin);
        if (explanation->keep.source == ORIGIN_NONE)
            look_upwards(cache, relative->names, find_keep, &explanation->keep);
    }
}

static void explain_sharing(const struct cache *cache, const struct name *name,
                            struct explanation *explanation)
{
    const struct node *value = name->node;
    by_rule(&explanation->share, sharing_rule(cache, name), name);
    if (!may_share(cache, name))
        explanation->sharing = SHARING_LOCAL;
    else if (value->to_upload)
        explanation->sharing = SHARING_PENDING;
    else
        explanation->sharing = value->is_shared ? SHARING_DONE : SHARING_UNSENT;
}

void find_reasons(struct cache *cache, const struct name *name, struct node *unit,
                  struct explanation *explanation)
{
    const struct node *node = node_named(cache, name);
    if (unit)
        explain_unit(cache, unit, &explanation->layout);
    explain_protection(cache, node, unit, &explanation->pin);
    look_upwards(cache, name, find_keep, &explanation->keep);
    if (is_value(node) || is_directory(node))
        look_upwards(cache, name, find_ttl, &explanation->ttl);
    if (is_value(node))
        explain_relatives(cache, node, explanation);
    if (name && is_value(node) && cache->outbox.is_open)
        explain_sharing(cache, name, explanation);
    if (!unit && explanation->layout.source == ORIGIN_NONE)
        look_upwards(cache, name, find_files, &explanation->layout);
}
