#include "eviction/interrupted.h"

#include <stdlib.h>

#include "eviction/filling.h"
#include "eviction/history.h"
#include "eviction/inheritance.h"
#include "index/path_hash.h"
#include "index/tree.h"

struct interruption {
    struct link link;
    int64_t time;
    uint64_t count;
    uint64_t paths[]; /* hashes: the unit's own, and then its files' */
};

static struct interruption *interruption_at(struct link *at)
{
    return container_of(at, struct interruption, link);
}

static void forget(struct interruption *interruption)
{
    link_remove(&interruption->link);
    free(interruption);
}

static void forget_before(struct eviction *eviction, int64_t time)
{
    list_each_safe (at, &eviction->interrupted) {
        if (interruption_at(at)->time >= time)
            break;
        forget(interruption_at(at));
    }
}

void interrupted_note(struct eviction *eviction, const struct node *unit)
{
    if (!may_be_unfinished(eviction, unit))
        return;
    forget_before(eviction, eviction->time->now - QUIET_TIME);
    uint64_t count = 1;
    tree_each (name, unit)
        count += !is_directory(name->node);
    struct interruption *noted = malloc(sizeof *noted + count * sizeof noted->paths[0]);
    if (!noted)
        return;
    *noted = (struct interruption){.time = eviction->time->now};
    noted->paths[noted->count++] = path_hash(eviction->index, unit->names);
    tree_each (name, unit) {
        if (!is_directory(name->node))
            noted->paths[noted->count++] = path_hash(eviction->index, name);
    }
    list_append(&eviction->interrupted, &noted->link);
}

/* Whether there was one at `place`, and `path` is nothing that it had. The watch ends either way.
 */
static bool carries_on(struct eviction *eviction, uint64_t place, uint64_t path)
{
    bool is_new = false;
    list_each_safe (at, &eviction->interrupted) {
        struct interruption *found = interruption_at(at);
        if (found->paths[0] != place)
            continue;
        is_new = !history_has(eviction, path); /* it may have lost that file earlier */
        for (uint64_t i = 0; i < found->count; i++)
            is_new &= found->paths[i] != path;
        forget(found);
    }
    return is_new;
}

bool interrupted_admit(struct eviction *eviction, struct node *directory, struct span name)
{
    forget_before(eviction, eviction->time->now - QUIET_TIME);
    if (list_is_empty(&eviction->interrupted))
        return true;
    const struct index *index = eviction->index;
    const uint64_t path = path_hash_below(index, path_hash(index, directory->names), name);
    carries_on(eviction, path, path); /* a whole unit may be renamed into the place */
    for (struct node *top = directory; top; top = parent_of(top)) {
        if (!carries_on(eviction, path_hash(index, top->names), path))
            continue;
        /* The names that made it a unit may have gone with it. Being broken makes it one again. */
        top->broken = top->broken || !top->directory->unit;
        inherit(eviction, top);
        filling_break(eviction, top->directory->unit);
        return false;
    }
    return true;
}

void interrupted_free(struct eviction *eviction)
{
    forget_before(eviction, NEVER);
}
