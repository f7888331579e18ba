#include "format/prometheus.h"

#include <inttypes.h>

#include "format/terminal.h"
#include "format/vocabulary.h"

struct exposition {
    struct buffer *out;
    const char *store; /* the label that tells mounts apart */
};

static void describe(const struct exposition *to, const char *metric, const char *meaning)
{
    buffer_printf(to->out, "# HELP ebbfs_%s %s.\n# TYPE ebbfs_%s %s\n", metric, meaning, metric,
                  strstr(metric, "_total") ? "counter" : "gauge");
}

static void add_metric(const struct exposition *to, const char *metric, const char *meaning,
                       uint64_t value)
{
    if (value == EBBFS_NONE)
        return;
    describe(to, metric, meaning);
    buffer_printf(to->out, "ebbfs_%s{store=\"%s\"} %" PRIu64 "\n", metric, to->store, value);
}

/* A label must be UTF-8, so it is the escaped path, escaped once more for the format. */
static void write_label(struct buffer *label, const char *path)
{
    auto_buffer struct buffer text = {0};
    add_escaped(&text, span_of(path));
    for (const char *at = buffer_text(&text); *at; at++)
        buffer_printf(label, "%s%c", *at == '"' || *at == '\\' ? "\\" : "", *at);
}

void prometheus_status(struct buffer *out, const struct status *status)
{
    const struct ebbfs_stats *stats = &status->stats;
    auto_buffer struct buffer label = {0};
    write_label(&label, status->store);
    const struct exposition to = {out, buffer_text(&label)};

    for (const struct statistic *statistic = statistics; statistic->name; statistic++) {
        if (statistic->metric)
            add_metric(&to, statistic->metric, statistic->meaning,
                       statistic_value(statistic, stats));
    }
    describe(&to, "evictions_total", "Values evicted, by cause");
    for (int cause = 0; cause_names[cause]; cause++) {
        buffer_printf(out, "ebbfs_evictions_total{store=\"%s\",cause=\"%s\"} %" PRIu64 "\n",
                      to.store, cause_names[cause], stats->evictions_by_cause[cause]);
    }
    add_metric(&to, "restarts_total", "Times that a supervised daemon was replaced",
               status->restarts);
    add_metric(&to, "store_size_bytes", "Bytes that the store takes on disk", stats->store_size);
    add_metric(&to, "disk_free_bytes", "Bytes free on the store's disk", stats->disk_free);
    add_metric(&to, "count_limit_values", "The setting count_limit",
               stats->settings[EBBFS_COUNT_LIMIT]);
    add_metric(&to, "cost_limit_bytes", "The setting cost_limit",
               stats->settings[EBBFS_COST_LIMIT]);
    add_metric(&to, "memory_cost_limit_bytes", "The setting memory_cost_limit",
               stats->settings[EBBFS_MEMORY_COST_LIMIT]);
}
