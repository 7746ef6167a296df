/* lms-sim sink: a callback that takes any number of subscriptions, and times their events. */
#include "base/json_writer.h"
#include "base/list.h"
#include "lms-sim/command.h"
#include "lms-sim/tally.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { READ_SIZE = 256 << 10, LONGEST_REQUEST = 64 << 20, POLL_MS = 100 };

struct settings {
    int64_t port;
    time_ms duration;
    bool json;
};

static const struct option_spec options[] = {
    {OPTION(struct settings, port, "port", OPTION_INT), "N", "where to listen, on 127.0.0.1",
     "8099", .min = 1, .max = 65535},
    {OPTION(struct settings, duration, "seconds", OPTION_SECONDS), "N", "how long to run", "60",
     .min = 0.001, .max = 1e7},
    {OPTION(struct settings, json, "json", OPTION_FLAG), NULL, "print the result as JSON"},
};

struct caller {
    struct list_link link;
    int socket;
    struct buf input;
};

struct sink {
    int listener, poller;
    struct list callers;
    int64_t requests;
    struct histogram latency; /* in nanoseconds */
};

static bool skip_past(struct span *rest, const char *mark)
{
    const char *found = memmem(rest->data, rest->length, mark, strlen(mark));
    if (!found)
        return false;
    rest->length -= (size_t)(found - rest->data) + strlen(mark);
    rest->data = found + strlen(mark);
    return true;
}

/* It searches instead of parsing, so as to leave the processor to the server. */
static void time_events(struct sink *sink, struct span body)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    time_ms measured_at;
    while (skip_past(&body, "\"type\":\"location\"") && skip_past(&body, "\"measuredAt\":\"") &&
           time_parse(span_cut(&body, '"'), &measured_at)) {
        int64_t age = (now.tv_sec * SECOND - measured_at) * 1000000 + now.tv_nsec;
        histogram_add(&sink->latency, (uint64_t)MAX_OF(age, 0));
    }
}

/* Answers the request at the front of the input, if all of it is there. */
static void take_request(struct sink *sink, struct caller *caller)
{
    static const char answer[] = "HTTP/1.1 204 No Content\r\n\r\n";
    struct span head = {caller->input.data, caller->input.length}, body = head;
    int64_t length;
    if (!skip_past(&body, "\r\n\r\n") || !skip_past(&head, "Content-Length:") ||
        !span_to_int(span_cut(&head, '\r'), &length) || (int64_t)body.length < length)
        return;
    time_events(sink, body);
    sink->requests++;
    caller->input.length = 0;
    send(caller->socket, answer, strlen(answer), MSG_NOSIGNAL);
}

static void drop(struct sink *sink, struct caller *caller)
{
    list_remove(&sink->callers, &caller->link);
    close(caller->socket);
    buf_free(&caller->input);
    free(caller);
}

static void attend(struct sink *sink, struct caller *caller)
{
    ssize_t size = read(caller->socket, buf_reserve(&caller->input, READ_SIZE), READ_SIZE);
    if (size <= 0 || caller->input.length > LONGEST_REQUEST) {
        drop(sink, caller);
        return;
    }
    caller->input.length += (size_t)size;
    take_request(sink, caller);
}

static int watch(const struct sink *sink, int socket, struct caller *caller)
{
    return epoll_ctl(sink->poller, EPOLL_CTL_ADD, socket,
                     &(struct epoll_event){EPOLLIN, {.ptr = caller}});
}

static void admit(struct sink *sink)
{
    int socket = accept4(sink->listener, NULL, NULL, SOCK_CLOEXEC);
    if (socket < 0)
        return;
    struct caller *caller = mem_alloc(sizeof *caller);
    caller->socket = socket;
    list_append(&sink->callers, &caller->link);
    watch(sink, socket, caller);
}

static enum status open_sink(struct sink *sink, uint16_t port, struct fault *fault)
{
    const struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    sink->poller = epoll_create1(EPOLL_CLOEXEC);
    sink->listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(sink->listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (bind(sink->listener, (const struct sockaddr *)&address, sizeof address) != 0 ||
        listen(sink->listener, SOMAXCONN) != 0 || watch(sink, sink->listener, NULL) != 0)
        return fault_set(fault, STATUS_FAILED, NULL, "port %u: %s", port, strerror(errno));
    return STATUS_OK;
}

static void serve(struct sink *sink, time_ms end)
{
    while (clock_now() < end && !interrupts_came()) {
        struct epoll_event ready[64];
        int count = epoll_wait(sink->poller, ready, COUNT_OF(ready), POLL_MS);
        for (int i = 0; i < count; i++) {
            if (ready[i].data.ptr)
                attend(sink, ready[i].data.ptr);
            else
                admit(sink);
        }
    }
    LIST_FOR_EACH (link, &sink->callers)
        drop(sink, CONTAINER_OF(link, struct caller, link));
}

static void print_result(const struct sink *sink, bool json)
{
    if (!json) {
        printf("%jd locations in %jd requests\n", (intmax_t)sink->latency.count,
               (intmax_t)sink->requests);
        latency_print(&sink->latency);
        return;
    }
    struct buf out = {0};
    json_begin_object(&out, NULL);
    json_put_int(&out, "requests", sink->requests);
    json_put_int(&out, "locations", (int64_t)sink->latency.count);
    latency_write(&sink->latency, &out);
    json_end_object(&out);
    puts(buf_text(&out));
    buf_free(&out);
}

static enum exit_code run(const void *values)
{
    const struct settings *settings = values;
    struct sink sink = {0};
    struct fault fault = {0};
    interrupts_catch();
    enum status status = open_sink(&sink, (uint16_t)settings->port, &fault);
    if (status == STATUS_OK) {
        serve(&sink, clock_now() + settings->duration);
        print_result(&sink, settings->json);
    }
    close(sink.listener);
    close(sink.poller);
    return status == STATUS_OK ? EXIT_OK : command_fail(status, &fault);
}

const struct command sink_command = {
    .name = "sink",
    .summary = "Take the notifications of native subscriptions, and measure their delay",
    .details =
        "The delay runs from each location's measuredAt, which 'lms-sim load' sets on sending.\n\n"
        "Example:\n"
        "  lms-sim sink --port 8099   # subscribe with the callback http://127.0.0.1:8099/\n",
    .options = {options, COUNT_OF(options)},
    .settings_size = sizeof(struct settings),
    .run = run,
};
