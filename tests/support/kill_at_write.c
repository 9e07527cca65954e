/* Preloaded into the ranks of a job: kills the one that is about to make the job's KILL_AT-th change to a file
 * under KILL_IN. The ranks count together, in the file KILL_COUNTER. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

static void tick(const char *path) {
    if (!strstr(path, getenv("KILL_IN"))) return;
    int counter = open(getenv("KILL_COUNTER"), O_WRONLY | O_APPEND);
    if (write(counter, ".", 1) == 1 && lseek(counter, 0, SEEK_CUR) >= atol(getenv("KILL_AT"))) raise(SIGKILL);
    close(counter);
}

static void tick_open(int descriptor) {
    char link[64], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) > 0) tick(path);
}

#define WATCH(type, name, parameters, arguments, count) \
    type name parameters { \
        count; \
        return ((type(*) parameters)dlsym(RTLD_NEXT, #name))arguments; \
    }

WATCH(ssize_t, write, (int d, const void *b, size_t n), (d, b, n), tick_open(d))
WATCH(ssize_t, pwrite, (int d, const void *b, size_t n, off_t o), (d, b, n, o), tick_open(d))
WATCH(ssize_t, pwrite64, (int d, const void *b, size_t n, off64_t o), (d, b, n, o), tick_open(d))
WATCH(ssize_t, writev, (int d, const struct iovec *v, int n), (d, v, n), tick_open(d))
WATCH(ssize_t, pwritev, (int d, const struct iovec *v, int n, off_t o), (d, v, n, o), tick_open(d))
WATCH(int, ftruncate, (int d, off_t n), (d, n), tick_open(d))
WATCH(int, fsync, (int d), (d), tick_open(d))
WATCH(int, rename, (const char *a, const char *b), (a, b), tick(a))
WATCH(int, unlink, (const char *a), (a), if (!access(a, F_OK)) tick(a))
