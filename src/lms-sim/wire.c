#include "lms-sim/wire.h"

#include "base/buf.h"
#include "lms-sim/scan.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <poll.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    BATCH = 64,
    DATAGRAM_BYTES = 2048,  /* a longer response is cut short, which leaves all that we read */
    READ_BYTES = 256 << 10, /* more than the answers to one burst, or they would pile up */
    BACKLOG_BYTES = 1 << 20,
    SOCKET_BUFFER_BYTES = 16 << 20,
    CONNECT_SECONDS = 5,
    LARGEST_DATAGRAM = 65000,
};

struct batch {
    struct mmsghdr headers[BATCH];
    struct iovec parts[BATCH];
};

struct wire {
    int fd;
    int error; /* the first errno that broke it */
    bool stream;
    union address server;
    wire_receiver *receive;
    void *arg;

    struct buf unsent, unread; /* TCP */

    struct batch outgoing, incoming; /* UDP */
    unsigned queued;
    size_t segment_bytes; /* datagrams of this size leave in runs; 0 if none do */
    char datagrams[BATCH][DATAGRAM_BYTES];
};

time_ns monotonic_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

static void note_error(struct wire *wire, int error)
{
    if (!wire->error && error != EAGAIN && error != EINTR)
        wire->error = error;
}

static enum status check(const struct wire *wire, struct fault *fault)
{
    char text[ADDRESS_TEXT_SIZE];
    if (!wire->error)
        return STATUS_OK;
    return fault_set(fault, STATUS_FAILED, NULL, "no SIP server at %s://%s: %s",
                     wire->stream ? "tcp" : "udp", address_format(text, &wire->server),
                     strerror(wire->error));
}

static void tune_socket(const struct wire *wire)
{
    const int on = 1, size = SOCKET_BUFFER_BYTES;
    const struct timeval patience = {.tv_sec = CONNECT_SECONDS};
    setsockopt(wire->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    if (wire->stream) {
        setsockopt(wire->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        return;
    }
    setsockopt(wire->fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
    /* Without the privilege, take as much as net.core.rmem_max allows. */
    if (setsockopt(wire->fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) != 0)
        setsockopt(wire->fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
}

static enum status connect_socket(struct wire *wire, struct fault *fault)
{
    int type = wire->stream ? SOCK_STREAM : SOCK_DGRAM;
    wire->fd = socket(wire->server.any.sa_family, type | SOCK_CLOEXEC, 0);
    if (wire->fd >= 0)
        tune_socket(wire);
    if (wire->fd < 0 || connect(wire->fd, &wire->server.any, address_size(&wire->server)) != 0)
        wire->error = errno == EINPROGRESS ? ETIMEDOUT : errno;
    return check(wire, fault);
}

enum status wire_open(struct wire **wire, const struct sip_endpoint *server, wire_receiver *receive,
                      void *arg, struct fault *fault)
{
    struct wire *made = mem_alloc(sizeof *made);
    made->stream = server->protocol == SIP_TCP;
    made->server = server->address;
    made->receive = receive;
    made->arg = arg;
    for (size_t i = 0; i < BATCH; i++) {
        made->incoming.parts[i] = (struct iovec){made->datagrams[i], DATAGRAM_BYTES};
        made->incoming.headers[i].msg_hdr =
            (struct msghdr){.msg_iov = &made->incoming.parts[i], .msg_iovlen = 1};
    }
    enum status status = connect_socket(made, fault);
    if (status == STATUS_OK)
        *wire = made;
    else
        wire_close(made);
    return status;
}

void wire_close(struct wire *wire)
{
    if (!wire)
        return;
    if (wire->fd >= 0)
        close(wire->fd);
    buf_free(&wire->unsent);
    buf_free(&wire->unread);
    free(wire);
}

bool wire_is_stream(const struct wire *wire)
{
    return wire->stream;
}

union address wire_local_address(const struct wire *wire)
{
    union address address = {0};
    socklen_t size = sizeof address;
    getsockname(wire->fd, &address.any, &size);
    return address;
}

bool wire_is_congested(const struct wire *wire)
{
    return wire->unsent.length > BACKLOG_BYTES;
}

void wire_send_in_runs(struct wire *wire, size_t bytes)
{
    if (!wire->stream &&
        setsockopt(wire->fd, SOL_UDP, UDP_SEGMENT, &(int){(int)bytes}, sizeof(int)) == 0)
        wire->segment_bytes = bytes;
}

/* Returns how many headers the queued datagrams need. */
static unsigned gather_runs(struct wire *wire)
{
    struct iovec *parts = wire->outgoing.parts;
    const size_t longest = wire->segment_bytes ? LARGEST_DATAGRAM / wire->segment_bytes : 1;
    unsigned count = 0;
    for (size_t at = 0, run; at < wire->queued; at += run) {
        run = MIN_OF(longest, wire->queued - at);
        wire->outgoing.headers[count++].msg_hdr =
            (struct msghdr){.msg_iov = &parts[at], .msg_iovlen = run};
    }
    return count;
}

/* What the kernel does not take is lost, as any datagram may be, and is retransmitted. */
static void send_datagrams(struct wire *wire)
{
    for (unsigned done = 0, count = gather_runs(wire); done < count;) {
        int sent = sendmmsg(wire->fd, wire->outgoing.headers + done, count - done, 0);
        if (sent < 0) {
            note_error(wire, errno);
            break;
        }
        done += (unsigned)sent;
    }
    wire->queued = 0;
}

static void send_stream(struct wire *wire)
{
    if (!wire->unsent.length)
        return;
    ssize_t sent =
        send(wire->fd, wire->unsent.data, wire->unsent.length, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0)
        note_error(wire, errno);
    else
        buf_consume(&wire->unsent, (size_t)sent);
}

void wire_queue(struct wire *wire, struct span message)
{
    if (wire->stream) {
        buf_add(&wire->unsent, message.data, message.length);
        return;
    }
    wire->outgoing.parts[wire->queued++] = (struct iovec){(char *)message.data, message.length};
    if (wire->queued == BATCH)
        send_datagrams(wire);
}

static bool receive_datagrams(struct wire *wire)
{
    int count = recvmmsg(wire->fd, wire->incoming.headers, BATCH, MSG_DONTWAIT, NULL);
    if (count < 0) {
        note_error(wire, errno);
        return false;
    }
    time_ns now = monotonic_now();
    for (int i = 0; i < count; i++) {
        struct span message = {wire->datagrams[i], wire->incoming.headers[i].msg_len};
        wire->receive(wire->arg, message, now);
    }
    return true;
}

static bool receive_stream(struct wire *wire)
{
    if (wire->unread.length > BACKLOG_BYTES) {
        note_error(wire, EMSGSIZE);
        return false;
    }
    ssize_t size = recv(wire->fd, buf_reserve(&wire->unread, READ_BYTES), READ_BYTES, MSG_DONTWAIT);
    if (size <= 0) {
        note_error(wire, size ? errno : ECONNRESET);
        return false;
    }
    wire->unread.length += (size_t)size;
    time_ns now = monotonic_now();
    struct span rest = {wire->unread.data, wire->unread.length};
    for (size_t length = scan_frame(rest); length; length = scan_frame(rest)) {
        wire->receive(wire->arg, (struct span){rest.data, length}, now);
        rest = (struct span){rest.data + length, rest.length - length};
    }
    buf_consume(&wire->unread, wire->unread.length - rest.length);
    return true;
}

static bool receive_some(struct wire *wire)
{
    return wire->stream ? receive_stream(wire) : receive_datagrams(wire);
}

static bool await_socket(const struct wire *wire, time_ns until)
{
    time_ns wait = until - monotonic_now();
    struct timespec timeout = {wait / NS_PER_SECOND, wait % NS_PER_SECOND};
    struct pollfd watched = {wire->fd, wire->unsent.length ? POLLIN | POLLOUT : POLLIN};
    return wait > 0 && ppoll(&watched, 1, &timeout, NULL) > 0;
}

enum status wire_exchange(struct wire *wire, time_ns until, struct fault *fault)
{
    if (wire->stream)
        send_stream(wire);
    else
        send_datagrams(wire);
    if (!receive_some(wire) && !wire->error && await_socket(wire, until))
        receive_some(wire);
    /* The kernel reports an error ahead of the responses that came before it. */
    while (wire->error && receive_some(wire))
        continue;
    return check(wire, fault);
}
