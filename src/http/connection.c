/*
 * A connection's deadline, and the cases in which we watch its socket ourselves: a TLS handshake
 * that waits for its peer, a request or stream that waits for us, whose peer may leave, and a
 * socket that lingers after a refusal.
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

/*
 * Some clients close their sending side after the request, and still read the answer. That looks
 * the same as leaving, so we only begin to watch for it when the answer is slow to come.
 */
void http_connection_await_answer(struct connection *connection)
{
    enum { UNWATCHED_MS = 1000 };
    http_connection_suspend(connection);
    connection->awaits_answer = true;
    http_connection_allow(connection, UNWATCHED_MS);

    /*
     * On resuming, the library (0.9.75) would read before it asks for the answer, and drop a client
     * that has closed its sending side. It asks first if the connection has a timeout of its own.
     */
    MHD_set_connection_option(connection->mhd, MHD_CONNECTION_OPTION_TIMEOUT,
                              (unsigned)(DAY / SECOND));
}

void http_connection_resume(struct connection *connection)
{
    if (!connection->suspended)
        return;
    if (connection->awaits_answer)
        timers_stop(&connection->server->deadlines, &connection->deadline);
    connection->awaits_answer = false;
    connection->suspended = false;
    take_back(connection);
    if (connection->shaking_hands)
        list_append(&connection->server->handshakes, &connection->handshake_link);
    MHD_resume_connection(connection->mhd);
    http_server_wake(connection->server);
}

/* NULL in the clear. */
static void *tls_session_of(struct MHD_Connection *mhd)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(mhd, MHD_CONNECTION_INFO_GNUTLS_SESSION);
    return info ? info->tls_session : NULL;
}

/* The library (0.9.75) would try an unfinished handshake again and again, taking a whole core. */
void http_connections_rest_handshakes(struct http_server *server)
{
    for (struct list_link *link; (link = list_pop(&server->handshakes));) {
        struct connection *connection = CONTAINER_OF(link, struct connection, handshake_link);
        uint32_t awaited = connection->cut ? 0 : http_tls_awaited(tls_session_of(connection->mhd));
        connection->shaking_hands = awaited != 0;
        if (awaited) {
            connection->suspended = true;
            MHD_suspend_connection(connection->mhd);
            http_connection_set_aside(connection, awaited);
        } else {
            http_connection_allow(connection, server->limits->idle_timeout);
        }
    }
}

/* A request has begun, or the connection is closed. */
void http_connection_end_handshake(struct connection *connection)
{
    if (connection->shaking_hands && !connection->suspended)
        list_remove(&connection->server->handshakes, &connection->handshake_link);
    connection->shaking_hands = false;
}

static void connection_free(struct connection *connection)
{
    take_back(connection);
    if (!connection->mhd)
        close(connection->socket);
    timers_stop(&connection->server->deadlines, &connection->deadline);
    http_places_set_spare(connection, false);
    list_remove(&connection->server->connections, &connection->link);
    http_tls_release(connection->tls);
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
    http_places_set_spare(connection, false);
    shutdown(connection->socket, SHUT_RDWR);
    http_connection_resume(connection);
}

static void on_deadline(struct timer *timer, time_ms now UNUSED)
{
    struct connection *connection = CONTAINER_OF(timer, struct connection, deadline);
    if (connection->awaits_answer) {
        http_connection_set_aside(connection, EPOLLRDHUP);
        return;
    }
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

static void tell_abandoned(struct connection *connection)
{
    const struct http_request *request = &connection->transaction->request;
    take_back(connection);
    if (request->abandoned)
        request->abandoned(request->context);
}

/* Something has happened on a socket that was set aside. */
void http_connection_attend(struct connection *connection)
{
    if (connection->shaking_hands)
        http_connection_resume(connection);
    else if (connection->awaits_answer)
        tell_abandoned(connection);
    else if (connection->mhd || !discard_input(connection))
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
    http_places_set_spare(connection, true);
    void *session = tls_session_of(mhd);
    if (session) {
        connection->tls = http_tls_attach(server->tls, session);
        connection->shaking_hands = true;
        list_append(&server->handshakes, &connection->handshake_link);
    }
    http_connection_allow(connection,
                          session ? server->limits->message_timeout : server->limits->idle_timeout);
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
    http_connection_end_handshake(connection);
    if (connection->transaction)
        http_transaction_detach(connection->transaction);
    if (!connection->unread || connection->cut || !linger(connection))
        connection_free(connection);
}
