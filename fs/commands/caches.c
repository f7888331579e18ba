/* ebbfs caches: lists this user's caches. */
#include <inttypes.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "base/numbers.h"
#include "commands/command.h"
#include "format/human.h"
#include "format/json.h"
#include "format/terminal.h"
#include "places/inventory.h"
#include "places/mounts.h"
#include "places/store_size.h"

#define HEADING "STATE       SIZE  "

static const char *const state_names[] = {
    [CACHE_MOUNTED] = "mounted", [CACHE_DEAD] = "dead", [CACHE_UNMOUNTED] = "unmounted"};

static uint64_t size_of(const struct known_cache *cache)
{
    return size_on_disk(cache->store, cache->state == CACHE_MOUNTED ? cache->mountpoint : NULL);
}

static void add_json(struct buffer *out, const struct inventory *inventory)
{
    buffer_add(out, "[");
    for (size_t i = 0; i < inventory_count(inventory); i++) {
        const struct known_cache *cache = inventory_at(inventory, i);
        buffer_printf(out, "%s\n{\"mountpoint\":%s", i > 0 ? "," : "",
                      cache->mountpoint ? "" : "null");
        if (cache->mountpoint)
            json_string(out, span_of(cache->mountpoint));
        buffer_add(out, ",\"store\":");
        json_string(out, span_of(cache->store));
        buffer_printf(out, ",\"state\":\"%s\",\"size\":%" PRIu64 "}", state_names[cache->state],
                      size_of(cache));
    }
    buffer_add(out, inventory_count(inventory) > 0 ? "\n]\n" : "]\n");
}

/* A terminal gets ~ for the home directory, and no more than fits after the numbers. */
static void add_path(struct buffer *out, const struct style *style, const char *path)
{
    const char *home = style->is_terminal ? getenv("HOME") : NULL;
    const bool is_at_home = home && strlen(home) > 1 && path_is_within(path, home);
    auto_buffer struct buffer text = {0};
    buffer_add(&text, is_at_home ? "~" : "");
    add_escaped(&text, span_of(is_at_home ? path + strlen(home) : path));
    out->failed |= text.failed;
    const uint64_t room = max_u64(excess(style->columns, strlen(HEADING)), 12);
    add_shortened(out, style, span_of(buffer_text(&text)),
                  style->is_terminal ? (uint32_t)room : UINT32_MAX);
}

/* Two paths seldom fit one line of a terminal, so there the store has its own. */
static void add_row(struct buffer *out, const struct style *style, const struct known_cache *cache)
{
    static const enum tone tones[] = {
        [CACHE_MOUNTED] = TONE_ACCENT, [CACHE_DEAD] = TONE_WARNING, [CACHE_UNMOUNTED] = TONE_PLAIN};
    add_tone(out, style, tones[cache->state]);
    buffer_printf(out, "%-9s", state_names[cache->state]);
    add_tone(out, style, TONE_PLAIN);
    buffer_printf(out, " %6s  ", human_size(size_of(cache)).text);
    add_path(out, style, cache->mountpoint ? cache->mountpoint : "-");
    if (style->is_terminal)
        buffer_printf(out, "\n%*s", (int)strlen(HEADING), "");
    else
        buffer_add(out, "\t");
    add_tone(out, style, TONE_DIM);
    add_path(out, style, cache->store);
    add_tone(out, style, TONE_PLAIN);
    buffer_add(out, "\n");
}

static void add_table(struct buffer *out, const struct inventory *inventory)
{
    const struct style style = style_of(STDOUT_FILENO);
    if (style.is_terminal && inventory_count(inventory) == 0) {
        buffer_add(out, "No caches yet; 'ebbfs mount' makes one.\n");
    } else if (style.is_terminal) {
        add_tone(out, &style, TONE_BOLD);
        buffer_add(out, HEADING "MOUNT POINT, STORE");
        add_tone(out, &style, TONE_PLAIN);
        buffer_add(out, "\n");
    }
    bool has_dead = false;
    for (size_t i = 0; i < inventory_count(inventory); i++) {
        add_row(out, &style, inventory_at(inventory, i));
        has_dead |= inventory_at(inventory, i)->state == CACHE_DEAD;
    }
    if (style.is_terminal && has_dead)
        buffer_add(out, "\n'ebbfs mount' recovers a dead one.\n");
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {{"json", no_argument, NULL, 'j'}, {0}};
    const bool as_json = one_choice(&caches_command, argc, argv, NULL, options) != 0;
    if (optind < argc)
        return misuse(&caches_command, "unexpected argument '%s'",
                      text_show(span_of(argv[optind])).text);
    auto_inventory struct inventory inventory = {0};
    if (inventory_take(&inventory) < 0)
        return complain("out of memory");
    auto_buffer struct buffer out = {0};
    if (as_json)
        add_json(&out, &inventory);
    else
        add_table(&out, &inventory);
    return print_buffer(&out);
}

const struct command caches_command = {
    .name = "caches",
    .synopsis = "[--json]",
    .summary = "list your caches",
    .details = "Lists your caches: whether each is mounted, unmounted or dead, its size on disk,\n"
               "its mount point and its store.\n"
               "\n"
               "  --json  as one JSON array\n"
               "\n"
               "Example:\n"
               "  ebbfs caches\n",
    .run = run,
};
