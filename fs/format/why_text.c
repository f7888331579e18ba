#include <inttypes.h>
#include <sys/stat.h>
#include <time.h>

#include "base/numbers.h"
#include "format/human.h"
#include "format/vocabulary.h"
#include "format/why.h"

enum {
    INDENT = 9,
    WIDEST_BAR = 40
};

struct page {
    struct buffer *out;
    const struct style *style;
    const struct explanation *why;
    const struct ebbfs_stats *stats;
    int64_t now;
    struct buffer text; /* of the row that is being made */
};

static void put_text(struct page *page, enum tone tone, uint32_t indent)
{
    add_tone(page->out, page->style, tone);
    add_wrapped(page->out, page->style, span_of(buffer_text(&page->text)), indent);
    add_tone(page->out, page->style, TONE_PLAIN);
    buffer_add(page->out, "\n");
    page->out->failed |= page->text.failed;
    buffer_cut(&page->text, 0);
}

/* A row without a label is a remark on the one above. */
static void put_row(struct page *page, const char *label)
{
    add_tone(page->out, page->style, TONE_ACCENT);
    buffer_printf(page->out, "  %-*s", INDENT - 2, label);
    add_tone(page->out, page->style, TONE_PLAIN);
    put_text(page, label[0] ? TONE_PLAIN : TONE_DIM, INDENT);
}

static void say(struct page *page, const char *label, const char *text)
{
    buffer_add(&page->text, text);
    put_row(page, label);
}

static void add_key(struct page *page, const struct key_text *key, bool is_directory)
{
    add_escaped(&page->text, span_of(key->text));
    buffer_add(&page->text, is_directory || !key->text[0] ? "/" : "");
}

static void add_totals(struct page *page, struct ebbfs_totals totals)
{
    buffer_printf(&page->text, "%s, %s", human_count(totals.count, "value").text,
                  human_size(totals.cost).text);
}

static bool is_asked(const struct page *page, const struct key_text *key)
{
    return strcmp(key->text, page->why->key.text) == 0;
}

/* A rule's backslashes are its own, so only what is unprintable is replaced. */
static void add_rule_text(struct page *page, struct span text)
{
    for (struct character next; text.size > 0; text = span_skip(text, next.size)) {
        next = text_next(text);
        if (next.printable)
            buffer_append(&page->text, text.bytes, next.size);
        else
            buffer_add(&page->text, next.code_point == '\t' ? " " : "?");
    }
}

static void put_reason(struct page *page, const char *label, const struct reason *reason)
{
    if (reason->source == ORIGIN_NONE)
        return;
    add_rule_text(page, span_of(reason->text));
    put_row(page, label);
    if (reason->source == ORIGIN_SETTING) {
        say(page, "", "a setting: no rule knows this folder's layout");
        return;
    }
    if (reason->source == ORIGIN_XATTR)
        buffer_add(&page->text, "an xattr");
    else
        buffer_printf(&page->text, "line %" PRIu32 " of %s rules", reason->line,
                      reason->source == ORIGIN_USER ? "your" : "the built-in");
    if (!is_asked(page, &reason->on)) {
        buffer_add(&page->text, reason->source == ORIGIN_XATTR ? " on " : ", for ");
        add_key(page, &reason->on, false);
    }
    put_row(page, "");
}

static void put_what(struct page *page)
{
    const struct usage *usage = &page->why->usage;
    if (S_ISDIR(usage->mode)) {
        buffer_add(&page->text, usage->is_unit ? "a unit of " : "a directory of ");
        add_totals(page, usage->values);
    } else if (S_ISREG(usage->mode)) {
        buffer_printf(&page->text, "a value of %s", human_size(usage->values.cost).text);
    } else {
        buffer_add(&page->text, S_ISLNK(usage->mode) ? "a link" : "a special file");
    }
    if (usage->used != NEVER)
        buffer_printf(&page->text, ", used %s ago", human_interval(usage->used, page->now).text);
    put_row(page, "is");
}

static void put_company(struct page *page)
{
    const struct explanation *why = page->why;
    if (why->usage.is_unit) {
        say(page, "goes", "whole");
    } else if (why->has_unit) {
        buffer_add(&page->text, "with its unit ");
        add_key(page, &why->unit, true);
        buffer_add(&page->text, " (");
        add_totals(page, why->unit_values);
        say(page, "goes", ")");
    } else if (why->companion_count > 0) {
        for (uint32_t i = 0; i < why->companion_count; i++) {
            buffer_add(&page->text, i == 0 ? "with " : ", ");
            add_key(page, &why->companions[i], false);
        }
        put_row(page, "goes");
    } else if (S_ISREG(why->usage.mode) || why->usage.values.count > 0) {
        say(page, "goes", S_ISDIR(why->usage.mode) ? "piece by piece" : "by itself");
    }
}

static const char *standing_in_words(const struct explanation *why)
{
    switch (why->standing) {
    case STANDING_RECENT:
        return "used or looked at within grace, so all that is idle goes first";
    case STANDING_KEPT:
        return "kept: it goes only when nothing else can";
    case STANDING_FILLING:
        return "its unit is being filled, and stays until that is quiet";
    case STANDING_BROKEN:
        return "a write in its unit was refused, so that goes as soon as it is quiet";
    case STANDING_OPEN:
        return "not while it, or a file that goes with it, is open";
    case STANDING_PINNED:
        return "never: a pin protects it from every limit";
    case STANDING_LEFTOVER:
        return "a leftover: the oldest go once there are more than leftover_limit";
    case STANDING_STAYS:
        return S_ISDIR(why->usage.mode) ? "none: nothing in it can be evicted"
                                        : "none: it takes no room";
    default:
        return NULL;
    }
}

static void put_place(struct page *page)
{
    const struct explanation *why = page->why;
    const bool is_one = why->has_unit || !S_ISDIR(why->usage.mode);
    if (why->ahead.count == 0) {
        say(page, "turn", is_one ? "it is the next to go" : "it holds the next to go");
        return;
    }
    buffer_add(&page->text, is_one ? "after " : "its first goes after ");
    buffer_printf(&page->text, "%" PRIu64 " of %s, %s of %s", why->ahead.count,
                  human_count(page->stats->count, "value").text, human_size(why->ahead.cost).text,
                  human_size(page->stats->cost).text);
    put_row(page, "turn");
    if (!page->style->is_terminal)
        return;
    buffer_printf(page->out, "%*s", INDENT, "");
    add_bar(page->out, page->style, why->ahead.cost, max_u64(page->stats->cost, why->ahead.cost),
            (uint32_t)min_u64(WIDEST_BAR, excess(page->style->columns, INDENT + 1)));
    buffer_add(page->out, "\n");
}

/* What may be written before its turn comes, if nothing is used meanwhile. */
static void put_room(struct page *page)
{
    const uint64_t cost_limit = page->stats->settings[EBBFS_COST_LIMIT];
    const uint64_t count_limit = page->stats->settings[EBBFS_COUNT_LIMIT];
    const struct ebbfs_totals ahead = page->why->ahead;
    if (cost_limit == EBBFS_NONE && count_limit == EBBFS_NONE)
        return;
    buffer_add(&page->text, "the limits allow ");
    if (cost_limit != EBBFS_NONE)
        buffer_printf(&page->text, "%s%s",
                      human_size(excess(cost_limit, page->stats->cost) + ahead.cost).text,
                      count_limit != EBBFS_NONE ? " or " : "");
    if (count_limit != EBBFS_NONE)
        buffer_add(
            &page->text,
            human_count(excess(count_limit, page->stats->count) + ahead.count, "value").text);
    say(page, "room", " more before then");
}

static void put_deadlines(struct page *page)
{
    const struct explanation *why = page->why;
    if (why->ages_at != NEVER) {
        buffer_printf(&page->text, "goes in %s unless it is used (age_limit=%s)",
                      human_interval(page->now, why->ages_at).text,
                      human_duration(page->stats->settings[EBBFS_AGE_LIMIT]).text);
        put_row(page, "age");
    }
    if (why->expires != NEVER) {
        buffer_printf(&page->text, "goes in %s, used or not",
                      human_interval(page->now, why->expires).text);
        put_row(page, "expiry");
    }
}

static const char *const sharing_in_words[] = {
    [SHARING_LOCAL] = "no, it stays on this machine",
    [SHARING_UNSENT] = "not as far as this cache knows",
    [SHARING_PENDING] = "not yet; it waits to be uploaded",
    [SHARING_DONE] = "yes, so it can be fetched again if it goes",
};

static void put_present(struct page *page)
{
    const struct explanation *why = page->why;
    put_what(page);
    put_company(page);
    put_reason(page, "rule", &why->layout);
    put_reason(page, "keep", &why->keep);
    put_reason(page, "pin", &why->pin);
    put_reason(page, "ttl", &why->ttl);
    const bool has_place = why->is_queued && why->standing != STANDING_BROKEN;
    if (has_place)
        put_place(page);
    if (standing_in_words(why))
        say(page, has_place ? "" : "turn", standing_in_words(why));
    if (why->is_hot || why->is_cold)
        say(page, "policy",
            why->is_hot ? "adaptive: it is hot, so what is cold tends to go first"
                        : "adaptive: it is cold, until it is used again");
    if (has_place)
        put_room(page);
    put_deadlines(page);
    if (why->sharing != SHARING_NONE)
        say(page, "shared", sharing_in_words[why->sharing]);
    put_reason(page, "", &why->share);
}

static const char *cause_in_words(const struct explanation *why)
{
    static const char *const words[] = {
        [EBBFS_CAUSE_COUNT] = "there were more values than count_limit",
        [EBBFS_CAUSE_COST] = "the cache needed room under cost_limit",
        [EBBFS_CAUSE_AGE] = "it was unused for longer than age_limit",
        [EBBFS_CAUSE_TTL] = "a ttl ran out",
        [EBBFS_CAUSE_FREE_SPACE] = "the disk had too little free space",
        [EBBFS_CAUSE_DISK_FULL] = "the disk was full",
        [EBBFS_CAUSE_TRIM] = "somebody trimmed the cache",
        [EBBFS_CAUSE_DAMAGE] = "it was damaged or incomplete; the log says more",
        [REMOVAL_LEFTOVER] = "there were more leftovers than leftover_limit",
        [REMOVAL_CLEAR] = "somebody cleared a directory that it was in",
        [REMOVAL_FAILED_WRITE] = "a write failed, so it was never complete",
    };
    return why->was_broken && why->cause == removal_for(EBBFS_CAUSE_COST)
               ? "a write in its unit was refused, so that could never be whole"
               : words[why->cause];
}

static void put_gone(struct page *page)
{
    const struct explanation *why = page->why;
    const time_t seconds = why->went_at / SECOND;
    struct tm local;
    char date[32] = "";
    if (localtime_r(&seconds, &local))
        strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S", &local);
    buffer_printf(&page->text, "%s ago, at %s", human_interval(why->went_at, page->now).text, date);
    put_row(page, "went");
    buffer_printf(&page->text, "%s: %s", removal_name(why->cause), cause_in_words(why));
    put_row(page, "cause");
    if (why->has_unit && !is_asked(page, &why->unit)) {
        buffer_add(&page->text, why->was_unit ? "all of the unit " : "all of ");
        add_key(page, &why->unit, true);
        if (why->was_unit) {
            buffer_add(&page->text, " (");
            add_totals(page, why->went);
            buffer_add(&page->text, ")");
        }
        put_row(page, "with");
    } else if (why->was_unit) {
        buffer_add(&page->text, "a unit of ");
        add_totals(page, why->went);
        put_row(page, "was");
    } else if (why->went.count > 0) {
        buffer_printf(&page->text, "a value of %s", human_size(why->went.cost).text);
        say(page, "was", why->had_companions ? ", and went with its companions" : "");
    }
}

void why_as_text(struct buffer *out, const struct style *style,
                 const struct explanation *explanation, const struct ebbfs_stats *stats,
                 int64_t now)
{
    struct page page = {.out = out, .style = style, .why = explanation, .stats = stats, .now = now};
    const bool is_present = explanation->presence == KEY_PRESENT;
    add_key(&page, &explanation->key,
            is_present ? S_ISDIR(explanation->usage.mode)
                       : explanation->was_directory && is_asked(&page, &explanation->unit));
    put_text(&page, TONE_BOLD, 0);
    if (is_present)
        put_present(&page);
    else
        put_gone(&page);
    buffer_free(&page.text);
}
