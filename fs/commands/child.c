#include "commands/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "base/text.h"
#include "commands/command.h"

enum {
    CANNOT_EXECUTE = 126,
    NOT_FOUND = 127,
    KILLED_BY_SIGNAL = 128
};

/* Whoever shares our standard output may have made it non-blocking. */
static int write_out(const char *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count = write(STDOUT_FILENO, bytes + done, size - done);
        if (count < 0 && errno == EAGAIN)
            poll(&(struct pollfd){.fd = STDOUT_FILENO, .events = POLLOUT}, 1, -1);
        else if (count < 0 && errno != EINTR)
            return last_error();
        done += count > 0 ? (size_t)count : 0;
    }
    return 0;
}

int relay(int from, int copy_to, int *copy_error)
{
    static char bytes[128 * 1024];
    uint64_t offset = 0;
    for (ssize_t count; (count = read(from, bytes, sizeof bytes)) != 0; offset += (uint64_t)count) {
        const int result = count < 0 ? last_error() : write_out(bytes, (size_t)count);
        if (result < 0)
            return result;
        if (copy_to < 0 || *copy_error < 0)
            continue;
        *copy_error = write_fully(copy_to, bytes, (size_t)count, offset);
        /* After a failed write the copy is useless, but would hold its room in the cache until the
         * command ends. So it is emptied now. */
        if (*copy_error < 0 && ftruncate(copy_to, 0) < 0)
            *copy_error = last_error();
    }
    return 0;
}

__attribute__((noreturn)) static void become(char **words, int output)
{
    /* If `ebbfs run` dies, nobody caches the output, and the next caller runs the command again. So
     * the command is ended too. */
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    dup2(output, STDOUT_FILENO);
    execvp(words[0], words);
    const int error = errno;
    complain("cannot run %s: %s", text_show(span_of(words[0])).text, strerror(error));
    _exit(error == ENOENT ? NOT_FOUND : CANNOT_EXECUTE);
}

int run_child(char **words, int copy_to, int *copy_error)
{
    int ends[2];
    signal(SIGCHLD, SIG_DFL); /* if it came ignored, there would be no status to wait for */
    const pid_t child = pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();
    if (child < 0)
        return complain("cannot start the command: %s", strerror(errno));
    if (child == 0)
        become(words, ends[1]);
    close(ends[1]);
    const int relayed = relay(ends[0], copy_to, copy_error);
    close(ends[0]);

    int status = 0;
    if (waitpid(child, &status, 0) < 0 || relayed < 0)
        return complain("cannot pass the output on: %s", strerror(relayed < 0 ? -relayed : errno));
    return WIFSIGNALED(status) ? KILLED_BY_SIGNAL + WTERMSIG(status) : WEXITSTATUS(status);
}
