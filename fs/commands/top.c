/* ebbfs top: a mount's status, live, with the recent rates as sparklines. */
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <termios.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/numbers.h"
#include "commands/client.h"
#include "commands/command.h"
#include "format/summary.h"

enum {
    HISTORY = 256,
    TEXT_COLUMNS = 27
};
enum rate {
    HITS,
    MISSES,
    WRITES,
    EVICTIONS,
    RATES
};

/* The alternate screen, without a cursor, and cutting long lines rather than wrapping them. */
#define ENTER_SCREEN "\x1b[?1049h\x1b[?25l\x1b[?7l"
#define LEAVE_SCREEN "\x1b[?7h\x1b[?25h\x1b[?1049l"

struct view {
    const char *path;
    struct status status;
    int64_t sampled_at;
    uint64_t counters[RATES];
    uint64_t rates[RATES][HISTORY]; /* for each second; the newest is last */
};

/* It holds nothing open between samples, so it never keeps the mount busy. */
static int sample(struct view *view, struct ebbfs_error *error)
{
    auto_close const int fd = open_mount(view->path, &view->status, error);
    if (fd < 0)
        return fd;
    const struct ebbfs_stats *stats = &view->status.stats;
    const uint64_t counters[RATES] = {stats->memory_hits + stats->disk_hits, stats->misses,
                                      stats->writes, stats->evictions};
    const int64_t now = clock_steady();
    for (int rate = 0; rate < RATES; rate++) {
        const double gain =
            view->sampled_at ? (double)excess(counters[rate], view->counters[rate]) : 0;
        memmove(view->rates[rate], view->rates[rate] + 1, (HISTORY - 1) * sizeof(uint64_t));
        view->rates[rate][HISTORY - 1] = rounded(gain * SECOND / (double)(now - view->sampled_at));
        view->counters[rate] = counters[rate];
    }
    view->sampled_at = now;
    return 0;
}

static void add_rates(struct buffer *out, const struct style *style, const struct view *view)
{
    static const char *const labels[RATES] = {"hits", "misses", "writes", "evictions"};
    const size_t width = min_u64(HISTORY, excess(style->columns, TEXT_COLUMNS));
    add_tone(out, style, TONE_BOLD);
    buffer_add(out, "Each second");
    add_tone(out, style, TONE_PLAIN);
    for (int rate = 0; rate < RATES; rate++) {
        buffer_printf(out, "\n  %-13s %-9ju ", labels[rate],
                      (uintmax_t)view->rates[rate][HISTORY - 1]);
        if (style->is_terminal)
            add_sparkline(out, style, view->rates[rate] + HISTORY - width, width);
    }
    buffer_add(out, "\n");
}

static void draw(const struct view *view)
{
    const struct style style = style_of(STDOUT_FILENO);
    auto_buffer struct buffer frame = {0};
    summarize(&frame, &style, view->path, &view->status);
    add_rates(&frame, &style, view);
    if (!style.is_terminal) {
        printf("%s\n", buffer_text(&frame));
    } else {
        buffer_add(&frame, "\nq quits");
        struct span rest = {buffer_text(&frame), frame.size};
        bool more = true;
        for (uint32_t row = 1; row <= style.rows; row++) {
            const struct span line = more ? span_split(&rest, '\n', &more) : rest;
            printf("\x1b[%uH\x1b[K%.*s", row, (int)line.size, line.bytes);
        }
    }
    fflush(stdout);
}

/* Redraws when the terminal is resized. Returns false to quit. */
static bool wait_for_next_sample(const struct view *view, struct pollfd waits[2])
{
    for (int64_t left; (left = view->sampled_at + SECOND - clock_steady()) > 0;) {
        struct signalfd_siginfo caught;
        char key = 0;
        if (poll(waits, 2, (int)(left / MILLISECOND) + 1) <= 0)
            continue;
        if (waits[0].revents &&
            (read(waits[0].fd, &caught, sizeof caught) < 0 || caught.ssi_signo != SIGWINCH))
            return false;
        if (waits[1].revents && (read(waits[1].fd, &key, 1) <= 0 || key == 'q' || key == 'Q'))
            return false;
        draw(view);
    }
    return true;
}

static int watch(struct view *view, bool reads_keys, struct ebbfs_error *error)
{
    sigset_t signals;
    sigemptyset(&signals);
    const int caught[] = {SIGWINCH, SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP};
    for (size_t i = 0; i < COUNT_OF(caught); i++)
        sigaddset(&signals, caught[i]);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    auto_close const int signal_fd = signalfd(-1, &signals, SFD_CLOEXEC);
    struct pollfd waits[2] = {{.fd = signal_fd, .events = POLLIN},
                              {.fd = reads_keys ? STDIN_FILENO : -1, .events = POLLIN}};
    int result = 0;
    do
        draw(view);
    while (!ferror(stdout) && wait_for_next_sample(view, waits) &&
           (result = sample(view, error)) == 0);
    return result;
}

static int watch_on_screen(struct view *view, struct ebbfs_error *error)
{
    struct termios before = {0};
    const bool has_keyboard = tcgetattr(STDIN_FILENO, &before) == 0;
    struct termios single_keys = before;
    single_keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    if (has_keyboard)
        tcsetattr(STDIN_FILENO, TCSANOW, &single_keys);
    fputs(ENTER_SCREEN, stdout);
    const int result = watch(view, has_keyboard, error);
    fputs(LEAVE_SCREEN, stdout);
    fflush(stdout);
    if (has_keyboard)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &before);
    return result;
}

static int run(int argc, char **argv)
{
    next_option(&top_command, argc, argv, NULL, NULL);
    struct view view = {.path = only_operand(&top_command, argc, argv, "MOUNTPOINT")};
    struct ebbfs_error error;
    int result = sample(&view, &error);
    if (result == 0)
        result = style_of(STDOUT_FILENO).is_terminal ? watch_on_screen(&view, &error)
                                                     : watch(&view, false, &error);
    return result < 0 ? complain("%s", error.message) : EXIT_DONE;
}

const struct command top_command = {
    .name = "top",
    .synopsis = "MOUNTPOINT",
    .summary = "the same, live",
    .details =
        "Shows what 'ebbfs stats' does, every second, with the recent rates. Press q to quit.\n"
        "Into a pipe or a file it writes one plain report after another.\n"
        "\n"
        "Example:\n"
        "  ebbfs top ~/cache\n",
    .run = run,
};
