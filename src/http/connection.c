/*
 * A connection's deadline, and the two cases in which we watch its socket ourselves: a stream that
 * waits for data, whose peer may leave, and a socket that lingers after a refusal.
 */
#include "http/internal.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/epoll.h>
#include <unistd.h>

/* The library's own timeout restarts with every byte, so a trickle would never reach it. */
void http_connection_allow(struct connection *connection, time_ms duration)
{
    struct http_server *server = connection->server;
    time_ms now = (time_ms)uv_now(server->alarm.loop);
    timers_start(&server->deadlines, &connection->deadline, now + duration);
}

void http_connection_set_aside(struct connection *connection, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = connection};
    connection->set_aside =
        epoll_ctl(connection->server->aside, EPOLL_CTL_ADD, connection->socket, &event) == 0;
}

static void take_back(struct connection *connection)
{
    if (connection->set_aside)
        epoll_ctl(connection->server->aside, EPOLL_CTL_DEL, connection->socket, NULL);
    connection->set_aside = false;
}

/* While we are the ones who keep the peer waiting, it has no deadline. */
void http_connection_suspend(struct connection *connection)
{
    timers_stop(&connection->server->deadlines, &connection->deadline);
    connection->suspended = true;
    MHD_suspend_connection(connection->mhd);
}

void http_connection_resume(struct connection *connection)
{
    if (!connection->suspended)
        return;
    connection->suspended = false;
    take_back(connection);
    MHD_resume_connection(connection->mhd);
    http_server_wake(connection->server);
}

static void connection_free(struct connection *connection)
{
    take_back(connection);
    if (!connection->mhd)
        close(connection->socket);
    timers_stop(&connection->server->deadlines, &connection->deadline);
    list_remove(&connection->server->connections, &connection->link);
    free(connection);
}

/* The library finds the socket dead when it next runs, and closes it. */
void http_connection_cut(struct connection *connection)
{
    if (!connection->mhd) {
        connection_free(connection);
        return;
    }
    connection->cut = true;
    shutdown(connection->socket, SHUT_RDWR);
    http_connection_resume(connection);
}

static void on_deadline(struct timer *timer, time_ms now UNUSED)
{
    struct connection *connection = CONTAINER_OF(timer, struct connection, deadline);
    connection->server->statistics.timed_out++;
    http_connection_cut(connection);
}

/* Closing a socket with input unread resets it, and the peer may then never see our refusal. */
static bool linger(struct connection *connection)
{
    int copy = fcntl(connection->socket, F_DUPFD_CLOEXEC, 0);
    if (copy < 0)
        return false;
    connection->mhd = NULL;
    connection->socket = copy;
    http_connection_set_aside(connection, EPOLLIN);
    http_connection_allow(connection, connection->server->limits->message_timeout);
    return true;
}

/* Returns whether more may come. */
static bool discard_input(const struct connection *connection)
{
    char unwanted[1 << 16];
    ssize_t size = recv(connection->socket, unwanted, sizeof unwanted, MSG_DONTWAIT);
    return size > 0 || (size < 0 && errno == EAGAIN);
}

/* Something has happened on a socket that was set aside. */
void http_connection_attend(struct connection *connection)
{
    if (connection->mhd || !discard_input(connection))
        http_connection_cut(connection);
}

static struct connection *connection_new(struct http_server *server, struct MHD_Connection *mhd)
{
    struct connection *connection = mem_alloc(sizeof *connection);
    *connection = (struct connection){
        .server = server,
        .mhd = mhd,
        .socket = MHD_get_connection_info(mhd, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
        .deadline.fire = on_deadline,
    };
    list_append(&server->connections, &connection->link);
    http_connection_allow(connection, server->limits->idle_timeout);
    return connection;
}

void http_connection_notify(void *arg, struct MHD_Connection *mhd, void **context,
                            enum MHD_ConnectionNotificationCode event)
{
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        *context = connection_new(arg, mhd);
        return;
    }
    struct connection *connection = *context;
    if (connection->transaction)
        http_transaction_detach(connection->transaction);
    if (!connection->unread || connection->cut || !linger(connection))
        connection_free(connection);
}
