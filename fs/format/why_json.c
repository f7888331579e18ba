#include <inttypes.h>

#include "format/json.h"
#include "format/usage.h"
#include "format/vocabulary.h"
#include "format/why.h"

static const char *const presence_names[] = {
    [KEY_UNKNOWN] = "unknown",
    [KEY_PRESENT] = "present",
    [KEY_GONE] = "gone",
};

static const char *const source_names[] = {
    [ORIGIN_BUILTIN] = "builtin",
    [ORIGIN_USER] = "user",
    [ORIGIN_XATTR] = "xattr",
    [ORIGIN_SETTING] = "unknown_folders",
};

static const char *const standing_names[] = {
    [STANDING_IDLE] = "idle",       [STANDING_RECENT] = "recent",     [STANDING_KEPT] = "kept",
    [STANDING_FILLING] = "filling", [STANDING_BROKEN] = "broken",     [STANDING_OPEN] = "open",
    [STANDING_PINNED] = "pinned",   [STANDING_LEFTOVER] = "leftover", [STANDING_STAYS] = "stays",
};

static const char *const sharing_names[] = {
    [SHARING_NONE] = NULL,         [SHARING_LOCAL] = "local", [SHARING_UNSENT] = "no",
    [SHARING_PENDING] = "pending", [SHARING_DONE] = "yes",
};

/* NULL is null. */
static void add_text(struct buffer *out, const char *name, const char *text)
{
    buffer_printf(out, ",\"%s\":%s", name, text ? "" : "null");
    if (text)
        json_string(out, span_of(text));
}

static void add_totals(struct buffer *out, const char *name, const struct ebbfs_totals *totals)
{
    buffer_printf(out, ",\"%s\":%s", name, totals ? "" : "null");
    if (totals)
        buffer_printf(out, "{\"count\":%" PRIu64 ",\"size\":%" PRIu64 "}", totals->count,
                      totals->cost);
}

static void add_reason(struct buffer *out, const char *name, const struct reason *reason)
{
    if (reason->source == ORIGIN_NONE) {
        add_text(out, name, NULL);
        return;
    }
    buffer_printf(out, ",\"%s\":{\"source\":\"%s\"", name, source_names[reason->source]);
    if (reason->line > 0)
        buffer_printf(out, ",\"line\":%" PRIu32, reason->line);
    add_text(out, "text", reason->text);
    add_text(out, "on", reason->on.text);
    buffer_add(out, "}");
}

static void add_present(struct buffer *out, const struct explanation *why)
{
    json_add_usage(out, &why->usage);
    add_text(out, "unit", why->has_unit ? why->unit.text : NULL);
    add_totals(out, "unit_total", why->has_unit ? &why->unit_values : NULL);
    buffer_add(out, ",\"companions\":[");
    for (uint32_t i = 0; i < why->companion_count; i++) {
        buffer_add(out, i > 0 ? "," : "");
        json_string(out, span_of(why->companions[i].text));
    }
    buffer_add(out, "]");
    add_reason(out, "rule", &why->layout);
    add_reason(out, "keep_rule", &why->keep);
    add_reason(out, "pin_rule", &why->pin);
    add_reason(out, "ttl_rule", &why->ttl);
    add_text(out, "shared", sharing_names[why->sharing]);
    add_reason(out, "share_rule", &why->share);
    add_text(out, "standing", standing_names[why->standing]);
    add_text(out, "heat", why->is_hot ? "hot" : why->is_cold ? "cold" : NULL);
    add_totals(out, "ahead", why->is_queued ? &why->ahead : NULL);
    json_add_time(out, "age_expiry", why->ages_at);
    json_add_time(out, "expiry", why->expires);
}

static void add_gone(struct buffer *out, const struct explanation *why)
{
    add_text(out, "cause", removal_name(why->cause));
    json_add_time(out, "time", why->went_at);
    add_text(out, "unit", why->was_unit ? why->unit.text : NULL);
    add_totals(out, "removed", &why->went);
}

void why_as_json(struct buffer *out, const struct explanation *explanation)
{
    buffer_add(out, "{\"key\":");
    json_string(out, span_of(explanation->key.text));
    add_text(out, "state", presence_names[explanation->presence]);
    if (explanation->presence == KEY_PRESENT)
        add_present(out, explanation);
    else if (explanation->presence == KEY_GONE)
        add_gone(out, explanation);
    buffer_add(out, "}\n");
}
