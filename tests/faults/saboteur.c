/*
 * Linked into lmsd, this makes lmsd-faulty: the same daemon, on a disk and a clock that obey the
 * datagrams sent to the socket named by LMS_SABOTEUR. Each order is answered once it is in force.
 */
#include "base/mem.h"
#include "base/text.h"
#include "store/faulty_vfs.h"

#include <pthread.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

static atomic_llong clock_error;
static int orders;

static int read_wrong_clock(clockid_t clock, struct timespec *time)
{
    int result = (int)syscall(SYS_clock_gettime, clock, time);
    if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)
        time->tv_sec += clock_error;
    return result;
}

/* In place of the C library's. */
__typeof__(clock_gettime) clock_gettime __attribute__((alias("read_wrong_clock")));

/* A state of the disk; "cut" for a power cut; or the seconds by which the clock is to be wrong. */
static void obey(const char *order)
{
    static const char *const disks[] = {[DISK_SOUND] = "sound",
                                        [DISK_FULL] = "full",
                                        [DISK_WRITE_ERROR] = "write-error",
                                        [DISK_SYNC_ERROR] = "sync-error",
                                        [DISK_HUNG] = "hang",
                                        [DISK_DEAD] = "cut",
                                        NULL};
    int disk = text_index(disks, order);
    int64_t seconds;
    if (span_to_int(span_of(order), &seconds))
        clock_error = seconds;
    else if (disk < 0)
        abort();
    else
        faulty_vfs_set((enum disk_fault)disk, 0);
    if (disk == DISK_DEAD) {
        faulty_vfs_lose_unsynced(0);
        kill(getpid(), SIGKILL);
    }
}

static void *take_orders(void *arg UNUSED)
{
    for (;;) {
        char order[32] = "";
        struct sockaddr_un sender;
        socklen_t size = sizeof sender;
        if (recvfrom(orders, order, sizeof order - 1, 0, (struct sockaddr *)&sender, &size) <= 0)
            continue;
        obey(order);
        sendto(orders, "done", 4, 0, (struct sockaddr *)&sender, size);
    }
    return NULL;
}

__attribute__((constructor)) static void begin(void)
{
    struct sockaddr_un address = {AF_UNIX};
    pthread_t thread;
    const char *path = getenv("LMS_SABOTEUR");
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path ? path : "saboteur");
    unlink(address.sun_path);
    orders = socket(AF_UNIX, SOCK_DGRAM, 0);
    if (bind(orders, (struct sockaddr *)&address, sizeof address) != 0 ||
        pthread_create(&thread, NULL, take_orders, NULL) != 0)
        abort();
    sqlite3_vfs_register(sqlite3_vfs_find(faulty_vfs()), 1);
}
