#include "commands/inquiry.h"

#include <errno.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "commands/client.h"
#include "commands/command.h"
#include "places/mounts.h"

enum {
    LINKS_TO_FOLLOW = 40
};

struct walk {
    struct buffer path; /* so far: absolute, without links, and empty for "/" */
    int fd;             /* of the mount that it is in, or -1 */
    size_t mount_size;  /* how much of `path` is that mount's point */
    struct status *status;
};

int complain_of_question(const char *action)
{
    if (errno == ENOTTY)
        return complain("cannot %s: the mount runs another version of ebbfs; mount it again",
                        action);
    return complain_of_refusal(action);
}

static int receive(int fd, struct buffer *answer)
{
    struct listing_piece piece;
    do {
        if (ioctl(fd, IOCTL_LIST, &piece) < 0)
            return last_error();
        buffer_append(answer, piece.bytes, piece.size);
    } while (piece.size > 0);
    errno = ENOMEM;
    return answer->failed ? -ENOMEM : 0;
}

int read_answer(int fd, struct buffer *answer)
{
    return receive(fd, answer) < 0 ? complain_of_question("read the mount's answer") : EXIT_DONE;
}

static struct span key_so_far(const struct walk *walk)
{
    const struct span path = {buffer_text(&walk->path), walk->path.size};
    return span_skip(path, walk->mount_size + (path.size > walk->mount_size));
}

static int ask(const struct walk *walk, enum topic topic)
{
    struct question question = {.topic = topic};
    const struct span key = key_so_far(walk);
    /* This one needs no question, and so works with a daemon from before an upgrade. */
    if (topic == TOPIC_KEYS && key.size == 0)
        return 0;
    errno = ENAMETOOLONG;
    if (key.size > KEY_LIMIT)
        return -ENAMETOOLONG;
    memcpy(question.key.text, key.bytes, key.size);
    return ioctl(walk->fd, IOCTL_ASK, &question) < 0 ? last_error() : 0;
}

static void leave_mount(struct walk *walk)
{
    cleanup_descriptor(&walk->fd);
    walk->fd = -1;
}

/* Leaves `target` empty if the path so far is no link. */
static void read_link(const struct walk *walk, struct buffer *target)
{
    if (walk->fd >= 0) {
        if (key_so_far(walk).size > 0 && ask(walk, TOPIC_LINK) == 0)
            receive(walk->fd, target);
        return;
    }
    char text[PATH_MAX];
    const ssize_t size = readlink(buffer_text(&walk->path), text, sizeof text);
    if (size > 0)
        buffer_append(target, text, (size_t)size);
}

static void go_up(struct walk *walk)
{
    struct span path = {buffer_text(&walk->path), walk->path.size};
    span_split_last(&path, '/');
    buffer_cut(&walk->path, path.size);
    if (path.size < walk->mount_size)
        leave_mount(walk);
}

static void go_down(struct walk *walk, struct span part)
{
    struct ebbfs_error error;
    buffer_printf(&walk->path, "/%.*s", (int)part.size, part.bytes);
    if (!is_mount_point(buffer_text(&walk->path)))
        return;
    leave_mount(walk);
    walk->fd = open_mount(buffer_text(&walk->path), walk->status, &error);
    walk->mount_size = walk->path.size;
}

/* Takes one part off the front of `rest`. Returns whether it was a link, whose target replaces it.
 */
static bool step(struct walk *walk, struct buffer *rest, bool follows_last)
{
    bool more;
    struct span after = {rest->bytes, rest->size};
    const struct span part = span_split(&after, '/', &more);
    auto_buffer struct buffer target = {0};
    if (span_spells(part, "..")) {
        go_up(walk);
    } else if (part.size > 0 && !span_spells(part, ".")) {
        go_down(walk, part);
        if (more || follows_last || walk->fd < 0)
            read_link(walk, &target);
    }
    if (target.size == 0) {
        buffer_drop_front(rest, rest->size - after.size);
        return false;
    }
    do
        go_up(walk);
    while (target.bytes[0] == '/' && walk->path.size > 0);
    buffer_printf(&target, "%s%.*s", more ? "/" : "", (int)after.size, after.bytes);
    buffer_free(rest);
    *rest = buffer_take(&target);
    return true;
}

static int follow(struct walk *walk, const char *path, bool follows_last)
{
    auto_buffer struct buffer rest = {0};
    if (path[0] != '/') {
        /* The working directory may itself be what was evicted. */
        auto_free char *actual = getcwd(NULL, 0);
        const char *start = actual ? actual : getenv("PWD");
        if (!start || !path[0])
            return 0;
        buffer_printf(&rest, "%s/", start);
    }
    buffer_add(&rest, path);
    for (int links = 0; rest.size > 0 && !rest.failed && !walk->path.failed;) {
        if (step(walk, &rest, follows_last) && ++links > LINKS_TO_FOLLOW)
            return -ELOOP;
    }
    return rest.failed || walk->path.failed ? -ENOMEM : 0;
}

static int put_question(struct walk *walk, const char *path, enum topic topic)
{
    const struct shown shown = text_show(span_of(path));
    int result = follow(walk, path, topic != TOPIC_WHY);
    if (result < 0)
        return complain("cannot follow %s: %s", shown.text, strerror(-result));
    /* The kernel may know a way that the mount table does not show, or else what is wrong. */
    if (walk->fd < 0) {
        walk->mount_size = walk->path.size;
        if ((walk->fd = reach_mount(path, ANY_DIRECTORY, walk->status)) < 0)
            return EXIT_FAILED;
    }
    result = ask(walk, topic);
    if (result == -ENOENT)
        return complain("%s is not there; 'ebbfs why' can tell if it was evicted", shown.text);
    return result < 0 ? complain_of_question("look into the cache") : EXIT_DONE;
}

int inquire(const char *path, enum topic topic, struct status *status)
{
    struct walk walk = {.fd = -1, .status = status};
    if (put_question(&walk, path, topic) != EXIT_DONE)
        leave_mount(&walk);
    buffer_free(&walk.path);
    return walk.fd;
}
