/* Counts a policy's hits. A miss writes the key, and opens it again at once.
 *
 *   hits mount DIRECTORY SHRINK WORKLOAD   through a mount, which has the limit and the policy
 *   hits simulate POLICY PAUSE WORKLOAD    on the eviction code alone, with PAUSE seconds between
 * rounds hits replay POLICY COST_LIMIT FILE     the same for a trace: each line is a size and a key
 *
 * Prints "HITS REQUESTS". The workloads are in support/workloads.h. */
#include "support/simulation.h"
#include "support/workloads.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? (void)0 : (perror(#condition), exit(1)))

static uint64_t hits, requests;
static int64_t pause_length;

static void ask_simulation(const char *key, uint64_t size)
{
    requests++;
    simulate_time(100 * MICROSECOND);
    if (simulate_get(key)) {
        hits++;
    } else {
        simulate_put(key, size);
        CHECK(simulate_get(key));
    }
}

static void request_simulated(uint32_t number)
{
    char key[16];
    snprintf(key, sizeof key, "%u", number);
    ask_simulation(key, 100);
}

static void pause_simulated(void)
{
    simulate_time(pause_length);
}

static void request_mounted(uint32_t number)
{
    char key[16];
    snprintf(key, sizeof key, "%u", number);
    requests++;
    int fd = open(key, O_RDONLY);
    hits += fd >= 0;
    if (fd < 0) {
        CHECK((fd = open(key, O_WRONLY | O_CREAT, 0644)) >= 0 && write(fd, key, sizeof key) > 0 &&
              close(fd) == 0);
        CHECK((fd = open(key, O_RDONLY)) >= 0);
    }
    close(fd);
}

static void go_straight_on(void)
{
}

static void play(const char *name, const struct player *player)
{
    for (size_t i = 0; i < COUNT_OF(workloads); i++) {
        if (strcmp(workloads[i].name, name) == 0)
            workloads[i].play(player);
    }
}

static void replay(const char *path)
{
    FILE *trace = fopen(path, "r");
    CHECK(trace);
    for (char line[4200]; fgets(line, sizeof line, trace);) {
        char *key;
        const uint64_t size = strtoull(line, &key, 10);
        key[strcspn(key, "\n")] = '\0';
        ask_simulation(key + 1, size);
    }
    fclose(trace);
}

int main(int argc, char **argv)
{
    CHECK(argc == 5);
    const uint64_t amount = strtoull(argv[3], NULL, 10);
    simulation_setup(NULL);
    simulation.settings[EBBFS_EVICTION_POLICY] = strcmp(argv[2], "adaptive") == 0;
    if (strcmp(argv[1], "mount") == 0) {
        CHECK(chdir(argv[2]) == 0);
        play(argv[4], &(struct player){request_mounted, go_straight_on, (uint32_t)amount});
    } else if (strcmp(argv[1], "simulate") == 0) {
        simulation.settings[EBBFS_COUNT_LIMIT] = ROOM;
        pause_length = (int64_t)amount * SECOND;
        play(argv[4], &(struct player){request_simulated, pause_simulated, 1});
    } else {
        simulation.settings[EBBFS_COST_LIMIT] = amount;
        replay(argv[4]);
    }
    simulation_teardown(NULL);
    CHECK(requests > 0);
    printf("%ju %ju\n", (uintmax_t)hits, (uintmax_t)requests);
    return 0;
}
