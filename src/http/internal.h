/* What the files of the server share. Nothing outside src/http includes this. */
#pragma once

#include "base/list.h"
#include "base/shares.h"
#include "base/timers.h"
#include "http/server.h"

#include <microhttpd.h>
#include <uv.h>

struct http_server {
    const struct limits *limits;
    struct http_handler handler;
    struct http_tls *tls;
    struct list listeners, connections;
    struct list handshakes; /* those of the connections that the library is working on */
    struct list spare;      /* those that count against no share, the longest so first */
    struct http_statistics statistics;
    struct shares bodies, answers; /* the bytes held by requests that have a connection */
    struct shares places;          /* the connections that carry an admitted request */
    bool draining;

    struct timers deadlines; /* on the loop's clock */
    int aside;               /* an epoll set of the sockets that the library is not watching */
    uv_poll_t aside_poll;
    uv_timer_t alarm;
    uv_idle_t work;
    unsigned open_handles;
};

struct connection {
    struct list_link link, handshake_link, spare_link;
    struct http_server *server;
    struct MHD_Connection *mhd; /* NULL once the library has let go and the socket only lingers */
    struct transaction *transaction; /* or NULL between requests */
    struct http_tls *tls;            /* or NULL */
    struct timer deadline;
    int socket;
    bool suspended, set_aside, shaking_hands;
    bool awaits_answer; /* suspended until the handler answers */
    bool unread;        /* answered while the peer may still be sending */
    bool cut, is_spare;
};

enum stage { STAGE_HEAD, STAGE_BODY, STAGE_SERVED };

struct transaction {
    struct http_request request;
    struct connection *connection; /* NULL once it has gone */
    const char *raw_target;
    enum stage stage;
    bool held; /* by the handler */
    bool has_place;
    struct buf body;
    size_t counted_body, counted_answer; /* against the owner's shares */
    size_t expected_answer;

    struct http_parameter *headers;
    size_t header_count;
    unsigned code;
    struct MHD_Response *response; /* once answered */

    struct http_stream_handler stream; /* zeroed once it is closed or ended */
    struct buf backlog;
    size_t backlog_taken;
    bool complete;
};

#define TRANSACTION_OF(pointer) CONTAINER_OF(pointer, struct transaction, request)

/* server.c: has the library run before the loop next waits. */
void http_server_wake(struct http_server *server);

/* tls.c: returns `tls`, to be released when the GnuTLS session is over. */
struct http_tls *http_tls_attach(struct http_tls *tls, void *session);

/* The epoll events that the session's handshake waits for, or 0 once it is complete. */
uint32_t http_tls_awaited(void *session);

/* buffers.c. Those that take return NULL, or the key of the limit that refuses. Sizes are totals.
 */
const char *http_buffers_take_body(struct transaction *transaction, size_t size);
void http_buffers_drop_body(struct transaction *transaction);
const char *http_buffers_take_answer(struct transaction *transaction, size_t size);
void http_buffers_count_answer(struct transaction *transaction, size_t size);

/* places.c */
bool http_places_take(struct transaction *transaction);
void http_places_give_back(struct transaction *transaction);
void http_places_set_spare(struct connection *connection, bool is_spare);
bool http_places_make_room(struct http_server *server);

/* connection.c */
void http_connection_notify(void *arg, struct MHD_Connection *mhd, void **context,
                            enum MHD_ConnectionNotificationCode event);
void http_connection_allow(struct connection *connection, time_ms duration);
void http_connection_suspend(struct connection *connection);
void http_connection_await_answer(struct connection *connection);
void http_connection_resume(struct connection *connection);
void http_connection_set_aside(struct connection *connection, uint32_t events);
void http_connection_attend(struct connection *connection);
void http_connections_rest_handshakes(struct http_server *server);
void http_connection_end_handshake(struct connection *connection);
void http_connection_cut(struct connection *connection);

/* transaction.c: the library's callbacks, and the two ends of a transaction's life. */
void *http_transaction_begin(void *arg, const char *target, struct MHD_Connection *mhd);
enum MHD_Result http_transaction_step(void *arg, struct MHD_Connection *mhd, const char *path,
                                      const char *method, const char *version, const char *upload,
                                      size_t *upload_size, void **context);
void http_transaction_completed(void *arg, struct MHD_Connection *mhd, void **context,
                                enum MHD_RequestTerminationCode why);
void http_transaction_detach(struct transaction *transaction);
void http_transaction_let_go(struct transaction *transaction);
