#include "eviction/companions.h"

#include <string.h>

#include "index/tree.h"

/* What a `with` pattern has before and after its `*`. */
struct affixes {
    struct span prefix;
    struct span suffix;
};

static struct affixes affixes_of(const struct step *step)
{
    bool more;
    struct affixes affixes = {.suffix = step->glob};
    affixes.prefix = span_split(&affixes.suffix, '*', &more);
    return affixes;
}

/* The name that its `*` matched, or its own if it is no companion. */
static struct span principal_of(const struct rules *rules, const struct name *name)
{
    const struct rule *rule =
        name->is_companion ? rules_judge_file(rules, name->parent, name_span(name)).grouping : NULL;
    if (!is_action(rule, ACTION_WITH))
        return name_span(name);
    const struct affixes affixes =
        affixes_of(step_at(rules, rule->steps.first + rule->steps.count - 1));
    return (struct span){name->text + affixes.prefix.size,
                         name->length - affixes.prefix.size - affixes.suffix.size};
}

static void add_relative(struct relatives *relatives, const struct name *name,
                         const struct node *self)
{
    if (name && is_value(name->node) && name->node != self &&
        relatives->count < COUNT_OF(relatives->nodes))
        relatives->nodes[relatives->count++] = name->node;
}

static void add_companions(const struct eviction *eviction, const struct name *principal,
                           const struct node *self, struct relatives *relatives)
{
    const struct rules *rules = eviction->rules;
    for (size_t i = 0; i < buffer_count(&rules->companion_steps, uint32_t); i++) {
        const struct affixes affixes =
            affixes_of(step_at(rules, buffer_items(&rules->companion_steps, uint32_t)[i]));
        const size_t size = affixes.prefix.size + principal->length + affixes.suffix.size;
        char text[NAME_LIMIT];
        if (size > sizeof text)
            continue;
        char *end = mempcpy(text, affixes.prefix.bytes, affixes.prefix.size);
        memcpy(mempcpy(end, principal->text, principal->length), affixes.suffix.bytes,
               affixes.suffix.size);
        const struct name *name =
            tree_find(eviction->index, principal->parent, (struct span){text, size});
        if (name && name->is_companion && principal_of(rules, name).size == principal->length)
            add_relative(relatives, name, self);
    }
}

struct relatives relatives_of(const struct eviction *eviction, const struct node *value)
{
    struct relatives relatives = {0};
    names_each (name, value) {
        if (!name->parent->directory->may_hold_companions)
            continue;
        const struct name *principal =
            tree_find(eviction->index, name->parent, principal_of(eviction->rules, name));
        if (!principal || !is_value(principal->node))
            continue;
        add_relative(&relatives, principal, value);
        add_companions(eviction, principal, value, &relatives);
    }
    return relatives;
}

void find_relatives(struct eviction *eviction, struct node *value)
{
    bool may_have_any = false;
    names_each (name, value)
        may_have_any |= name->parent->directory->may_hold_companions;
    value->has_relatives = false;
    if (!may_have_any)
        return;
    const struct relatives relatives = relatives_of(eviction, value);
    for (size_t i = 0; i < relatives.count; i++)
        value->has_relatives = relatives.nodes[i]->has_relatives = true;
}
