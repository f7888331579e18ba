/* Patterns of requests, for a cache with room for ROOM keys. Each calls `request` for its keys in
 * turn, and `pause` between its rounds. */
#pragma once

#include "support/random.h"

enum {
    ROOM = 5000
};

struct player {
    void (*request)(uint32_t key);
    void (*pause)(void);
    uint32_t shrink; /* all sizes are divided by it, ROOM too */
};

static void play_range(const struct player *player, uint32_t first, uint32_t count)
{
    for (uint32_t key = 0; key < count / player->shrink; key++)
        player->request(first + key);
}

static void loop(const struct player *player)
{
    for (int round = 0; round < 10; round++, player->pause())
        play_range(player, 0, 6000);
}

static void loop_with_changes(const struct player *player)
{
    static uint32_t keys[6000];
    const uint32_t count = 6000 / player->shrink;
    uint64_t dice = 1;
    uint32_t next = 0;
    for (int round = 0; round < 20; round++, player->pause()) {
        for (uint32_t i = 0; i < count; i++) {
            keys[i] = round == 0 || random_below(&dice, 20) == 0 ? next++ : keys[i];
            player->request(keys[i]);
        }
    }
}

static void favourites_and_scans(const struct player *player)
{
    for (uint32_t round = 0; round < 10; round++, player->pause()) {
        play_range(player, 0, 3000);
        play_range(player, 0, 3000);
        play_range(player, 10000 * (round + 1), 6000);
    }
}

static void one_set_after_another(const struct player *player)
{
    for (uint32_t round = 0; round < 20; round++, player->pause())
        play_range(player, 10000 * (round / 5), 4000);
}

/* The best case for LRU: each key is used just twice, with most of the cache in between. */
static void each_twice(const struct player *player)
{
    for (uint32_t round = 0; round < 12; round++, player->pause()) {
        play_range(player, 10000 * round, 4000);
        play_range(player, 10000 * round, 4000);
    }
}

/* Likewise: the newer a key, the more it is wanted. */
static void fashions(const struct player *player)
{
    uint64_t dice = 1;
    for (uint32_t now = 0; now < 100000 / player->shrink; now++) {
        const uint64_t reach = 1 + random_below(&dice, 6000 / player->shrink);
        player->request(100000 + now / 2 - (uint32_t)random_below(&dice, reach));
        if (now % (10000 / player->shrink) == 0)
            player->pause();
    }
}

/* A few keys are wanted often, and very many seldom. */
static void long_tail(const struct player *player)
{
    uint64_t dice = 1;
    for (uint32_t now = 0; now < 100000 / player->shrink; now++) {
        player->request((uint32_t)random_below(
            &dice, 1 + (UINT64_C(16) << random_below(&dice, 14)) / player->shrink));
        if (now % (10000 / player->shrink) == 0)
            player->pause();
    }
}

static const struct workload {
    const char *name;
    void (*play)(const struct player *player);
} workloads[] = {
    {"loop", loop},
    {"loop-with-changes", loop_with_changes},
    {"favourites-and-scans", favourites_and_scans},
    {"one-set-after-another", one_set_after_another},
    {"each-twice", each_twice},
    {"fashions", fashions},
    {"long-tail", long_tail},
};
