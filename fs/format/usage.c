#include "format/usage.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/numbers.h"
#include "format/human.h"
#include "format/json.h"
#include "format/vocabulary.h"

enum {
    NARROWEST_BAR = 5,
    WIDEST_BAR = 24,
    FEWEST_ROWS = 10,
    OTHER_ROWS = 5 /* the heading, the rest, the total, and a prompt on either side */
};

struct table_layout {
    const struct style *style;
    const struct usage_report *report;
    int count_width;
    uint32_t bar_width;  /* 0: none */
    uint32_t name_width; /* with its mark */
};

static const char *mark_of(const struct usage *usage)
{
    if (usage->is_pinned)
        return " pinned";
    return usage->is_unit ? " unit" : "";
}

static void add_name(struct buffer *out, const struct named_usage *child)
{
    add_escaped(out, child->name);
    buffer_add(out, S_ISDIR(child->usage.mode) ? "/" : "");
}

/* Names get their room first, and the bar has what is left. */
static struct table_layout lay_out(const struct style *style, const struct usage_report *report,
                                   size_t shown, bool all)
{
    const int digits = snprintf(NULL, 0, "%" PRIu64, report->top.usage.values.count);
    struct table_layout layout = {style, report, digits > 6 ? digits : 6, 0, UINT32_MAX};
    if (!style->is_terminal)
        return layout;
    uint64_t longest = 0;
    auto_buffer struct buffer name = {0};
    for (size_t i = 0; i < shown; i++) {
        buffer_cut(&name, 0);
        add_name(&name, &report->children[i]);
        buffer_add(&name, mark_of(&report->children[i].usage));
        longest = max_u64(longest, text_columns(span_of(buffer_text(&name))));
    }
    const uint64_t room =
        excess(style->columns, strlen("  SIZE   UNUSED  ") + (size_t)layout.count_width);
    layout.bar_width = (uint32_t)min_u64(WIDEST_BAR, max_u64(NARROWEST_BAR, excess(room, longest)));
    layout.name_width = all ? UINT32_MAX : (uint32_t)max_u64(excess(room, layout.bar_width), 12);
    return layout;
}

static void add_numbers(struct buffer *out, const struct table_layout *layout,
                        const struct usage *usage, bool has_bar)
{
    const struct usage_report *report = layout->report;
    buffer_printf(out, "%6s ", human_size(usage->values.cost).text);
    if (has_bar && layout->bar_width > 0) {
        const uint64_t whole = max_u64(report->top.usage.values.cost, usage->values.cost);
        add_bar(out, layout->style, usage->values.cost, whole, layout->bar_width);
    } else {
        buffer_printf(out, "%*s", (int)layout->bar_width, "");
    }
    buffer_printf(out, " %*" PRIu64 " %6s  ", layout->count_width, usage->values.count,
                  usage->used == NEVER ? "-" : human_interval(usage->used, report->now).text);
}

static void end_row(struct buffer *out, const struct style *style, const char *remark)
{
    add_tone(out, style, TONE_DIM);
    buffer_add(out, remark);
    add_tone(out, style, TONE_PLAIN);
    buffer_add(out, "\n");
}

static void add_child(struct buffer *out, const struct table_layout *layout,
                      const struct named_usage *child)
{
    /* In a pipe the name ends the line, so that a program can tell where it does. */
    const char *mark = layout->style->is_terminal ? mark_of(&child->usage) : "";
    auto_buffer struct buffer name = {0};
    add_name(&name, child);
    out->failed |= name.failed;
    add_numbers(out, layout, &child->usage, true);
    add_shortened(out, layout->style, span_of(buffer_text(&name)),
                  layout->name_width - (uint32_t)strlen(mark));
    end_row(out, layout->style, mark);
}

static void add_rest(struct buffer *out, const struct table_layout *layout, size_t shown)
{
    const struct usage_report *report = layout->report;
    struct usage rest = {.used = NEVER};
    for (size_t i = shown; i < report->count; i++) {
        const struct usage *usage = &report->children[i].usage;
        rest.values.count += usage->values.count;
        rest.values.cost += usage->values.cost;
        if (rest.used == NEVER || (usage->used != NEVER && usage->used > rest.used))
            rest.used = usage->used;
    }
    char remark[64];
    snprintf(remark, sizeof remark, "%zu more (-a)", report->count - shown);
    add_numbers(out, layout, &rest, true);
    end_row(out, layout->style, remark);
}

static void add_total(struct buffer *out, const struct table_layout *layout)
{
    const struct usage_report *report = layout->report;
    char remark[64] = "";
    if (layout->style->is_terminal && report->cost_limit != EBBFS_NONE && report->cost_limit > 0) {
        snprintf(remark, sizeof remark, ", %.0f%% of %s",
                 100 * (double)report->top.usage.values.cost / (double)report->cost_limit,
                 human_size(report->cost_limit).text);
    }
    add_tone(out, layout->style, TONE_BOLD);
    add_numbers(out, layout, &report->top.usage, false);
    buffer_add(out, "total");
    add_tone(out, layout->style, TONE_PLAIN);
    end_row(out, layout->style,
            strlen("total") + strlen(remark) > layout->name_width ? "" : remark);
}

void usage_as_table(struct buffer *out, const struct style *style,
                    const struct usage_report *report, bool all)
{
    const size_t room = max_u64(excess(style->rows, OTHER_ROWS), FEWEST_ROWS);
    const bool is_cut = style->is_terminal && !all && report->count > room + 1;
    const size_t shown = is_cut ? room : report->count;
    const struct table_layout layout = lay_out(style, report, shown, all);
    add_tone(out, style, TONE_DIM);
    buffer_printf(out, "  SIZE %*s %*s UNUSED  NAME", (int)layout.bar_width, "", layout.count_width,
                  "VALUES");
    end_row(out, style, "");
    for (size_t i = 0; i < shown; i++)
        add_child(out, &layout, &report->children[i]);
    if (is_cut)
        add_rest(out, &layout, shown);
    add_total(out, &layout);
}

void json_add_usage(struct buffer *out, const struct usage *usage)
{
    buffer_printf(out, ",\"type\":\"%s\",\"size\":%" PRIu64 ",\"count\":%" PRIu64,
                  type_name(usage->mode), usage->values.cost, usage->values.count);
    json_add_time(out, "last_used", usage->used);
    buffer_printf(out, ",\"is_unit\":%s,\"pin\":%s", usage->is_unit ? "true" : "false",
                  usage->is_pinned ? "true" : "false");
}

void usage_as_json(struct buffer *out, const struct usage_report *report)
{
    buffer_add(out, "{\"key\":");
    json_string(out, report->top.name);
    json_add_usage(out, &report->top.usage);
    buffer_add(out, ",\"children\":[");
    for (size_t i = 0; i < report->count; i++) {
        buffer_add(out, i > 0 ? ",\n{\"name\":" : "\n{\"name\":");
        json_string(out, report->children[i].name);
        json_add_usage(out, &report->children[i].usage);
        buffer_add(out, "}");
    }
    buffer_add(out, report->count > 0 ? "\n]}\n" : "]}\n");
}
