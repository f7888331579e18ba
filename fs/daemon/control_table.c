#include "daemon/control_table.h"

#include <errno.h>
#include <inttypes.h>

#include "format/json.h"
#include "format/vocabulary.h"

static int parse(const struct control_call *call, struct span text, uint64_t *value)
{
    return quantity_parse(&call->control->value, text, value, call->error);
}

/* Returns 0 for the first word and 1 for the second. */
static int choose(const struct control_call *call, struct span text, const char *first,
                  const char *second)
{
    text = span_trim(text);
    if (span_spells(text, first) || span_spells(text, second))
        return span_spells(text, second);
    return fail(call->error, -EINVAL, "%s: '%s' is not a choice; give %s or %s",
                call->control->value.name, text_show(text).text, first, second);
}

static int get_setting(const struct control_call *call, struct buffer *out)
{
    const enum ebbfs_setting setting = (enum ebbfs_setting)call->control->which;
    buffer_add(out, engine_setting_text(call->daemon->cache, setting).text);
    return 0;
}

static int set_setting(const struct control_call *call, struct span value)
{
    struct setting_changes changes = {0};
    const int result =
        setting_changes_parse(&changes, span_of(call->control->value.name), value, call->error);
    return result < 0 ? result : engine_configure(call->daemon->cache, &changes, call->error);
}

static int get_count(const struct control_call *call, struct buffer *out)
{
    buffer_printf(out, "%" PRIu64, engine_totals(call->daemon->cache).count);
    return 0;
}

static int get_cost(const struct control_call *call, struct buffer *out)
{
    buffer_printf(out, "%" PRIu64, engine_totals(call->daemon->cache).cost);
    return 0;
}

static int get_stats(const struct control_call *call, struct buffer *out)
{
    struct status status;
    read_status(call->daemon, &status);
    json_status(out, &status);
    return 0;
}

static int get_error(const struct control_call *call, struct buffer *out)
{
    HOLD_MUTEX(&call->daemon->lock);
    buffer_add(out, call->daemon->last_refusal.message);
    return 0;
}

static int set_trim(const struct control_call *call, struct span value)
{
    const enum ebbfs_trim kind = (enum ebbfs_trim)call->control->which;
    struct ebbfs_totals removed;
    uint64_t amount = 0;
    const int result = kind == EBBFS_TRIM_LIMITS ? 0 : parse(call, value, &amount);
    return result < 0 ? result : engine_trim(call->daemon->cache, kind, amount, &removed);
}

static int set_sync(const struct control_call *call, struct span value)
{
    (void)value;
    return engine_sync(call->daemon->cache);
}

static int set_clear(const struct control_call *call, struct span value)
{
    const int choice = choose(call, value, "all", "empty_dirs");
    if (choice < 0)
        return choice;
    return choice == 0 ? engine_clear(call->daemon->cache, call->node, NULL, NULL)
                       : engine_clear_empty_directories(call->daemon->cache, call->node);
}

static int get_tier(const struct control_call *call, struct buffer *out)
{
    struct ebbfs_info info;
    const int result = engine_info(call->daemon->cache, call->node, &info);
    if (result == 0)
        buffer_add(out, tier_names[info.tier]);
    return result;
}

static int get_info(const struct control_call *call, struct buffer *out)
{
    struct ebbfs_info info;
    const int result = engine_info(call->daemon->cache, call->node, &info);
    if (result == 0)
        json_info(out, NULL, &info);
    return result;
}

static int get_policy(const struct control_call *call, struct buffer *out)
{
    const enum ebbfs_policy policy = (enum ebbfs_policy)call->control->which;
    uint64_t value = 0;
    const int result = engine_get_policy(call->daemon->cache, call->node, policy, &value);
    if (policy == EBBFS_POLICY_WHOLE)
        buffer_add(out, value ? "whole" : "files");
    else
        buffer_add(out, quantity_format(
                            policy == EBBFS_POLICY_TTL ? QUANTITY_DURATION : QUANTITY_COUNT, value)
                            .text);
    return result;
}

static int set_policy(const struct control_call *call, struct span text)
{
    const enum ebbfs_policy policy = (enum ebbfs_policy)call->control->which;
    uint64_t value = 0;
    int result;
    if (policy == EBBFS_POLICY_TTL) {
        result = parse(call, text, &value);
    } else {
        result = policy == EBBFS_POLICY_PIN ? choose(call, text, "0", "1")
                                            : choose(call, text, "files", "whole");
        value = result > 0;
    }
    return result < 0 ? result : engine_set_policy(call->daemon->cache, call->node, policy, value);
}

static int unset_policy(const struct control_call *call)
{
    return engine_unset_policy(call->daemon->cache, call->node,
                               (enum ebbfs_policy)call->control->which);
}

static int get_rules(const struct control_call *call, struct buffer *out)
{
    engine_get_rules(call->daemon->cache, out);
    return 0;
}

static int set_rules(const struct control_call *call, struct span text)
{
    return engine_set_rules(call->daemon->cache, text, call->error);
}

static int unset_rules(const struct control_call *call)
{
    return set_rules(call, span_of(""));
}

static int get_help(const struct control_call *call, struct buffer *out);

#define TRIM(suffix, quantity_kind, trim, text)                                                    \
    {                                                                                              \
        {.name = "trim" suffix, .kind = (quantity_kind), .refuses_none = true}, ON_ROOT,           \
            .set = set_trim, .which = (trim), .summary = (text)                                    \
    }

static const struct control controls[] = {
    {{.name = "count"}, ON_ROOT, get_count, .summary = "the number of values"},
    {{.name = "cost"}, ON_ROOT, get_cost, .summary = "their bytes"},
    {{.name = "stats"}, ON_ROOT, get_stats, .summary = "totals, counters and settings, as JSON"},
    {{.name = "help"}, ON_ROOT, get_help, .summary = "these names"},
    {{.name = "error"}, ON_ROOT, get_error, .summary = "why the last control was refused"},
    {{.name = "rules"},
     ON_ROOT,
     get_rules,
     set_rules,
     .unset = unset_rules,
     .summary = "your rules for what goes together"},
    TRIM("", QUANTITY_COUNT, EBBFS_TRIM_LIMITS, "any value: apply the limits now"),
    TRIM(".count", QUANTITY_COUNT, EBBFS_TRIM_COUNT, "trim once to this many values"),
    TRIM(".cost", QUANTITY_SIZE, EBBFS_TRIM_COST, "trim once to this size"),
    TRIM(".age", QUANTITY_DURATION, EBBFS_TRIM_AGE, "evict what was unused for this long"),
    TRIM(".free_space", QUANTITY_SPACE, EBBFS_TRIM_FREE_SPACE, "evict until this much is free"),
    TRIM(".larger_than", QUANTITY_SIZE, EBBFS_TRIM_LARGER_THAN, "evict values above this size"),
    TRIM(".memory.count", QUANTITY_COUNT, EBBFS_TRIM_MEMORY_COUNT, "trim the memory tier by count"),
    TRIM(".memory.cost", QUANTITY_SIZE, EBBFS_TRIM_MEMORY_COST, "trim the memory tier by size"),
    TRIM(".memory.age", QUANTITY_DURATION, EBBFS_TRIM_MEMORY_AGE, "trim the memory tier by age"),
    {{.name = "sync"}, ON_ROOT, .set = set_sync, .summary = "any value: put all on stable storage"},
    {{.name = "clear"},
     ON_DIRECTORY,
     .set = set_clear,
     .summary = "all, or empty_dirs: remove those below"},
    {{.name = "evict"},
     ON_DIRECTORY,
     get_policy,
     set_policy,
     EBBFS_POLICY_WHOLE,
     unset_policy,
     "whole: evict each child directory as one; or files"},
    {{.name = "tier"}, ON_VALUE, get_tier, .summary = "memory, sqlite or file"},
    {{.name = "info"}, ON_VALUE, get_info, .summary = "size, tier, times and pin, as JSON"},
    {{.name = "ttl", .kind = QUANTITY_DURATION, .refuses_zero = true},
     ON_DIRECTORY | ON_VALUE,
     get_policy,
     set_policy,
     EBBFS_POLICY_TTL,
     unset_policy,
     "expire this long after each publish"},
    {{.name = "pin"},
     ON_DIRECTORY | ON_VALUE,
     get_policy,
     set_policy,
     EBBFS_POLICY_PIN,
     unset_policy,
     "1: never evict; or 0"},
};

enum {
    CONTROL_COUNT = SETTING_COUNT + COUNT_OF(controls)
};

/* The settings, and then the table above. */
static struct control control_at(int position)
{
    if (position >= SETTING_COUNT)
        return controls[position - SETTING_COUNT];
    const struct setting *setting = &setting_table[position];
    return (struct control){setting->quantity, ON_ROOT, get_setting,     set_setting,
                            position,          NULL,    setting->summary};
}

int control_find(struct span name, struct control *control, struct ebbfs_error *error)
{
    for (int i = 0; i < CONTROL_COUNT; i++) {
        *control = control_at(i);
        if (span_spells(name, control->value.name))
            return 0;
    }
    struct suggestion suggestion = {.typed = name};
    for (int i = 0; i < CONTROL_COUNT; i++)
        suggestion_offer(&suggestion, control_at(i).value.name);
    return refuse_unknown("control", &suggestion, error);
}

const char *describe_places(uint32_t places)
{
    if (places == (ON_DIRECTORY | ON_VALUE))
        return "a value or a directory";
    if (places == ON_ROOT)
        return "the root";
    return places == ON_VALUE ? "a value" : "a directory";
}

static int get_help(const struct control_call *call, struct buffer *out)
{
    (void)call;
    uint32_t places = 0;
    for (int i = 0; i < CONTROL_COUNT; i++) {
        const struct control control = control_at(i);
        if (control.places != places)
            buffer_printf(out, "%s" CONTROL_PREFIX "NAME on %s:\n", i ? "\n" : "",
                          describe_places(control.places));
        places = control.places;
        buffer_printf(out, "  %-19s %-3s %-3s  %s\n", control.value.name, control.get ? "get" : "",
                      control.set ? "set" : "", control.summary);
    }
    return 0;
}
