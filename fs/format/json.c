#include "format/json.h"

#include <inttypes.h>

#include "format/vocabulary.h"
#include "settings/settings.h"

/* A byte that is not UTF-8 becomes the lone surrogate \udc80 to \udcff, as Python's os.fsdecode()
 * makes it, so that no two keys look the same. */
void json_string(struct buffer *out, struct span text)
{
    buffer_add(out, "\"");
    while (text.size > 0) {
        const struct character next = text_next(text);
        if (next.code_point == '"' || next.code_point == '\\')
            buffer_printf(out, "\\%c", text.bytes[0]);
        else if (next.printable)
            buffer_append(out, text.bytes, next.size);
        else
            buffer_printf(out, "\\u%04" PRIx32, next.code_point);
        text = span_skip(text, next.size);
    }
    buffer_add(out, "\"");
}

static void add_setting(struct buffer *out, enum ebbfs_setting setting, const struct status *status)
{
    const uint64_t value = status->stats.settings[setting];
    const bool is_word = setting_table[setting].quantity.kind == QUANTITY_SWITCH ||
                         is_url((int)setting) || value == EBBFS_NONE || quantity_is_share(value);
    const char *quote = is_word ? "\"" : "";
    buffer_printf(out, "\"%s\":%s%s%s", setting_table[setting].quantity.name, quote,
                  setting_text(setting, status->stats.settings, &status->urls).text, quote);
}

void json_status(struct buffer *out, const struct status *status)
{
    const struct ebbfs_stats *stats = &status->stats;
    buffer_add(out, "{");
    for (const struct statistic *statistic = statistics; statistic->name; statistic++)
        buffer_printf(out, "\"%s\":%" PRIu64 ",", statistic->name,
                      statistic_value(statistic, stats));
    buffer_printf(out, "\"restarts\":%" PRIu64 ",", status->restarts);
    buffer_printf(out, "\"pid\":%" PRIu64 ",\"evictions_by_cause\":{", status->pid);
    for (int cause = 0; cause_names[cause]; cause++) {
        buffer_printf(out, "%s\"%s\":%" PRIu64, cause ? "," : "", cause_names[cause],
                      stats->evictions_by_cause[cause]);
    }
    buffer_add(out, "},\"store\":{\"path\":");
    json_string(out, span_of(status->store));
    buffer_printf(out, ",\"size\":%" PRIu64 ",\"disk_size\":%" PRIu64 ",\"disk_free\":%" PRIu64 "}",
                  stats->store_size, stats->disk_size, stats->disk_free);
    buffer_add(out, ",\"shared_problem\":");
    if (status->shared_problem.message[0])
        json_string(out, span_of(status->shared_problem.message));
    else
        buffer_add(out, "null");
    buffer_add(out, ",\"settings\":{");
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        /* Programs compare that object whole, so it never grows. */
        if (setting == EBBFS_INLINE_THRESHOLD + 1)
            buffer_add(out, "},\"more_settings\":{");
        else if (setting > 0)
            buffer_add(out, ",");
        add_setting(out, (enum ebbfs_setting)setting, status);
    }
    buffer_add(out, "}}");
}

void json_add_time(struct buffer *out, const char *name, int64_t time)
{
    buffer_printf(out, ",\"%s\":%s", name,
                  time == NEVER ? "null" : quantity_format(QUANTITY_DURATION, (uint64_t)time).text);
}

void json_info(struct buffer *out, const struct span *key, const struct ebbfs_info *info)
{
    buffer_add(out, "{");
    if (key) {
        buffer_add(out, "\"key\":");
        json_string(out, *key);
        buffer_add(out, ",");
    }
    buffer_printf(out, "\"size\":%" PRIu64 ",\"tier\":\"%s\"", info->size, tier_names[info->tier]);
    json_add_time(out, "written", info->written);
    json_add_time(out, "last_used", info->used);
    json_add_time(out, "expiry", info->expires);
    buffer_printf(out, ",\"pin\":%s}", info->pinned ? "true" : "false");
}
