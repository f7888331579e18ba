#include "format/summary.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/numbers.h"
#include "format/human.h"
#include "format/vocabulary.h"

enum {
    LABEL_COLUMNS = 16,
    TEXT_COLUMNS = 43,
    WIDEST_BAR = 48
};

struct sheet {
    struct buffer *out;
    const struct style *style;
};

static void start_row(const struct sheet *sheet, const char *label)
{
    buffer_printf(sheet->out, "  %-13s ", label);
}

static void heading(const struct sheet *sheet, const char *text)
{
    add_tone(sheet->out, sheet->style, TONE_BOLD);
    add_escaped(sheet->out, span_of(text));
    add_tone(sheet->out, sheet->style, TONE_PLAIN);
    buffer_add(sheet->out, "\n");
}

static void share_row(const struct sheet *sheet, const char *label, const char *text, uint64_t part,
                      uint64_t whole)
{
    start_row(sheet, label);
    if (whole == EBBFS_NONE || whole == 0) {
        buffer_printf(sheet->out, "%s\n", text);
        return;
    }
    buffer_printf(sheet->out, "%-19s %5.1f%%", text, 100 * (double)part / (double)whole);
    const uint64_t width = min_u64(WIDEST_BAR, excess(sheet->style->columns, TEXT_COLUMNS + 1));
    if (sheet->style->is_terminal && width > 0) {
        buffer_add(sheet->out, " ");
        add_bar(sheet->out, sheet->style, part, whole, (uint32_t)width);
    }
    buffer_add(sheet->out, "\n");
}

static void usage_row(const struct sheet *sheet, const char *label, enum quantity_kind kind,
                      uint64_t used, uint64_t limit)
{
    char text[80];
    snprintf(text, sizeof text, "%s%s%s", human_quantity(kind, used).text,
             limit == EBBFS_NONE ? "" : " of ",
             limit == EBBFS_NONE ? "" : human_quantity(kind, limit).text);
    share_row(sheet, label, text, used, limit);
}

static void count_row(const struct sheet *sheet, const char *label, uint64_t count, uint64_t whole)
{
    share_row(sheet, label, quantity_format(QUANTITY_COUNT, count).text, count, whole);
}

static void limit_row(const struct sheet *sheet, const char *label, enum quantity_kind kind,
                      uint64_t limit)
{
    if (limit != EBBFS_NONE)
        share_row(sheet, label, human_quantity(kind, limit).text, 0, 0);
}

static void add_usage(const struct sheet *sheet, const struct status *status)
{
    const struct ebbfs_stats *stats = &status->stats;
    const uint64_t *settings = stats->settings;
    usage_row(sheet, "cost", QUANTITY_SIZE, stats->cost, settings[EBBFS_COST_LIMIT]);
    usage_row(sheet, "count", QUANTITY_COUNT, stats->count, settings[EBBFS_COUNT_LIMIT]);
    usage_row(sheet, "in memory", QUANTITY_SIZE, stats->memory_cost,
              settings[EBBFS_MEMORY_COST_LIMIT]);
    if (stats->pinned_count > 0) {
        start_row(sheet, "pinned");
        buffer_printf(sheet->out, "%s, %s\n", human_count(stats->pinned_count, "value").text,
                      human_size(stats->pinned_cost).text);
    }
    limit_row(sheet, "age limit", QUANTITY_DURATION, settings[EBBFS_AGE_LIMIT]);
    limit_row(sheet, "keeps free", QUANTITY_SPACE, settings[EBBFS_FREE_SPACE_LIMIT]);
    start_row(sheet, "on disk");
    buffer_printf(sheet->out, "%s, with %s free\n", human_size(stats->store_size).text,
                  human_size(stats->disk_free).text);
    start_row(sheet, "store");
    add_escaped(sheet->out, span_of(status->store));
    buffer_add(sheet->out, "\n");
}

static void add_counters(const struct sheet *sheet, const struct ebbfs_stats *stats)
{
    const uint64_t reads = stats->memory_hits + stats->disk_hits + stats->misses;
    count_row(sheet, "memory hits", stats->memory_hits, reads);
    count_row(sheet, "disk hits", stats->disk_hits, reads);
    count_row(sheet, "misses", stats->misses, reads);
    count_row(sheet, "writes", stats->writes, 0);
    start_row(sheet, "evictions");
    buffer_printf(sheet->out, "%" PRIu64, stats->evictions);
    const char *separator = ": ";
    for (int cause = 0; cause_names[cause]; cause++) {
        if (stats->evictions_by_cause[cause] == 0)
            continue;
        buffer_printf(sheet->out, "%s%s %" PRIu64, separator, cause_names[cause],
                      stats->evictions_by_cause[cause]);
        separator = ", ";
    }
    buffer_add(sheet->out, "\n");
    if (stats->leftovers_removed > 0) {
        start_row(sheet, "leftovers");
        buffer_printf(sheet->out, "%" PRIu64 " removed\n", stats->leftovers_removed);
    }
    if (stats->failed_commits > 0) {
        start_row(sheet, "commits");
        buffer_printf(sheet->out, "%" PRIu64 " failed; the log says why\n", stats->failed_commits);
    }
}

static void add_shared_tier(const struct sheet *sheet, const struct status *status)
{
    const struct ebbfs_stats *stats = &status->stats;
    heading(sheet, "Shared tier");
    for (size_t i = 0; i < COUNT_OF(status->urls.text); i++) {
        if (status->urls.text[i][0])
            share_row(sheet, i == 0 && stats->settings[EBBFS_SHARED_MODE] ? "at" : "read from",
                      status->urls.text[i], 0, 0);
    }
    count_row(sheet, "hits", stats->shared_hits, stats->shared_hits + stats->shared_misses);
    count_row(sheet, "misses", stats->shared_misses, stats->shared_hits + stats->shared_misses);
    count_row(sheet, "errors", stats->shared_errors, 0);
    start_row(sheet, "uploads");
    buffer_printf(sheet->out, "%" PRIu64 ", with %" PRIu64 " pending and %" PRIu64 " dropped\n",
                  stats->uploads, stats->uploads_pending, stats->uploads_dropped);
    start_row(sheet, "traffic");
    buffer_printf(sheet->out, "%s down, %s up\n", human_size(stats->bytes_downloaded).text,
                  human_size(stats->bytes_uploaded).text);
    if (status->shared_problem.message[0]) {
        start_row(sheet, "problem");
        add_wrapped(sheet->out, sheet->style, span_of(status->shared_problem.message),
                    LABEL_COLUMNS);
        buffer_add(sheet->out, "\n");
    }
}

void summarize(struct buffer *out, const struct style *style, const char *mountpoint,
               const struct status *status)
{
    const struct sheet sheet = {out, style};
    heading(&sheet, mountpoint);
    add_usage(&sheet, status);
    if (status->restarts > 0)
        count_row(&sheet, "restarts", status->restarts, 0);
    heading(&sheet, status->restarts > 0 ? "Since the last restart" : "Since it was mounted");
    add_counters(&sheet, &status->stats);
    if (status->urls.text[0][0] || status->urls.text[1][0])
        add_shared_tier(&sheet, status);
}
