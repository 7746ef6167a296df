/* Takes a request from its first line to the handler, and its answer to the library. */
#include "http/internal.h"
#include <string.h>

static struct connection *connection_of(struct MHD_Connection *mhd)
{
    return MHD_get_connection_info(mhd, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

const char *http_request_header(const struct http_request *request, const char *name)
{
    const struct connection *connection = TRANSACTION_OF(request)->connection;
    return connection ? MHD_lookup_connection_value(connection->mhd, MHD_HEADER_KIND, name) : NULL;
}

bool http_request_is_secure(const struct http_request *request)
{
    const struct connection *connection = TRANSACTION_OF(request)->connection;
    return connection && connection->tls;
}

struct header_search {
    struct http_request *request;
    const char *name;
    struct strings found;
};

static enum MHD_Result collect_header(void *arg, enum MHD_ValueKind kind UNUSED, const char *name,
                                      const char *value)
{
    struct header_search *search = arg;
    struct arena *arena = &search->request->arena;
    if (value && span_equals_nocase(span_of(name), search->name))
        strings_add(&search->found, arena, arena_strdup(arena, value));
    return MHD_YES;
}

struct strings http_request_headers(struct http_request *request, const char *name)
{
    const struct connection *connection = TRANSACTION_OF(request)->connection;
    struct header_search search = {request, name};
    if (connection)
        MHD_get_connection_values(connection->mhd, MHD_HEADER_KIND, collect_header, &search);
    return search.found;
}

void http_postpone(struct http_request *request)
{
    struct transaction *transaction = TRANSACTION_OF(request);
    request->was_postponed = true;
    transaction->stage = STAGE_HEAD;
    transaction->held = true;
}

void http_readmit(struct http_request *request)
{
    struct transaction *transaction = TRANSACTION_OF(request);
    struct connection *connection = transaction->connection;
    if (connection)
        http_connection_allow(connection, connection->server->limits->message_timeout);
    http_transaction_let_go(transaction);
}

/* The library would parse the query too, and fall silent if it has many parameters. */
static void hide_query(const char *target)
{
    char *mark = target ? strchr(target, '?') : NULL;
    if (mark && mark[1])
        mark[1] = '\0';
}

/* Only here does the library show the target before decoding it, which loses where "/" was. */
void *http_transaction_begin(void *arg, const char *target, struct MHD_Connection *mhd)
{
    struct http_server *server = arg;
    struct transaction *transaction = mem_alloc(sizeof *transaction);
    transaction->raw_target = arena_strdup(&transaction->request.arena, target ? target : "");
    hide_query(target);
    transaction->request.peer =
        address_from(MHD_get_connection_info(mhd, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr);
    transaction->connection = connection_of(mhd);
    transaction->connection->transaction = transaction;
    http_connection_end_handshake(transaction->connection);
    http_connection_allow(transaction->connection, server->limits->message_timeout);
    server->statistics.requests++;
    server->statistics.pending++;
    return transaction;
}

static size_t most_body_bytes(const struct transaction *transaction, const struct limits *limits)
{
    return limits->http_body_bytes * (transaction->request.is_bulk ? HTTP_BULK_FACTOR : 1);
}

/* Finds room for a body of this size in all, or refuses the request. */
static bool make_room(const struct http_server *server, struct transaction *transaction,
                      size_t size)
{
    const size_t most = most_body_bytes(transaction, server->limits);
    if (size > most) {
        http_refuse(&transaction->request, MHD_HTTP_CONTENT_TOO_LARGE,
                    "the body is larger than %zu bytes: see [limits] http_body_bytes", most);
        return false;
    }
    const char *limit = http_buffers_take_body(transaction, size);
    if (limit)
        http_refuse(&transaction->request, MHD_HTTP_SERVICE_UNAVAILABLE,
                    "too many large requests are under way: see %s", limit);
    return !limit;
}

/* Frees what the handler needed, since the peer may be slow to finish sending or to read. */
static void release_input(struct transaction *transaction)
{
    struct http_request *request = &transaction->request;
    if (request->release)
        request->release(request->context);
    request->release = NULL;
    if (transaction->connection)
        http_buffers_drop_body(transaction);
    buf_free(&transaction->body);
}

/* Returns whether a body follows. */
static bool take_head(struct http_server *server, struct transaction *transaction,
                      const char *method)
{
    struct http_request *request = &transaction->request;
    struct http_problem malformed = {.code = MHD_HTTP_BAD_REQUEST};
    const char *coding = http_request_header(request, "Transfer-Encoding");
    int64_t length = 0;
    span_to_int(span_of(http_request_header(request, "Content-Length")), &length);
    request->target = (struct http_target){0};
    request->method = arena_strdup(&request->arena, method);
    transaction->stage = STAGE_BODY;

    if (server->draining)
        http_refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE, "the server is stopping");
    else if (coding && !span_equals_nocase(span_of(coding), "chunked"))
        http_refuse(request, MHD_HTTP_NOT_IMPLEMENTED, "the only transfer coding is chunked");
    else if (http_target_parse(&request->target, transaction->raw_target, &request->arena,
                               &malformed.fault) != STATUS_OK)
        http_respond_problem(request, &malformed);
    else
        server->handler.admit(server->handler.arg, request);

    const bool is_admitted = !transaction->response && !transaction->held;
    if (is_admitted && http_places_take(transaction) && length > 0 &&
        make_room(server, transaction, (size_t)length))
        buf_reserve(&transaction->body, (size_t)length); /* or growing would copy it many times */
    return coding || length;
}

/* The library cannot answer in the middle of a body, so the rest of a refused one is dropped. */
static void take_body(struct http_server *server, struct transaction *transaction, struct span part)
{
    if (transaction->response)
        return;
    if (make_room(server, transaction, transaction->body.length + part.length))
        buf_add(&transaction->body, part.data, part.length);
    else
        release_input(transaction);
}

static void serve(struct http_server *server, struct transaction *transaction)
{
    transaction->stage = STAGE_SERVED;
    transaction->held = true;
    transaction->request.body = (struct span){transaction->body.data, transaction->body.length};
    server->handler.serve(server->handler.arg, &transaction->request);
}

static enum MHD_Result send_response(struct http_server *server, struct transaction *transaction)
{
    if (server->draining && transaction->stream.closed)
        return MHD_NO;
    if (server->draining)
        MHD_add_response_header(transaction->response, "Connection", "close");
    if (transaction->code >= MHD_HTTP_BAD_REQUEST)
        server->statistics.refused++;
    if (!transaction->held)
        release_input(transaction);
    /* Undoes http_connection_await_answer, as the library visits such connections in every run. */
    MHD_set_connection_option(transaction->connection->mhd, MHD_CONNECTION_OPTION_TIMEOUT, 0U);
    http_connection_allow(transaction->connection, server->limits->idle_timeout);
    return MHD_queue_response(transaction->connection->mhd, transaction->code,
                              transaction->response);
}

/* Called for the head, for each part of the body, at its end, and again after a suspension. */
enum MHD_Result http_transaction_step(void *arg, struct MHD_Connection *mhd UNUSED,
                                      const char *path UNUSED, const char *method,
                                      const char *version UNUSED, const char *upload,
                                      size_t *upload_size, void **context)
{
    struct http_server *server = arg;
    struct transaction *transaction = *context;
    struct connection *connection = transaction->connection;
    if (connection->cut)
        return MHD_NO;
    if (transaction->stage == STAGE_HEAD) {
        /* Answering at this stage closes the connection, which only a body makes worthwhile. */
        connection->unread = take_head(server, transaction, method) && transaction->response;
        if (transaction->held)
            http_connection_suspend(connection);
        return connection->unread ? send_response(server, transaction) : MHD_YES;
    }
    if (*upload_size) {
        take_body(server, transaction, (struct span){upload, *upload_size});
        *upload_size = 0;
        return MHD_YES;
    }
    if (!transaction->response && transaction->stage == STAGE_BODY)
        serve(server, transaction);
    if (transaction->response)
        return send_response(server, transaction);
    http_connection_await_answer(connection);
    return MHD_YES;
}

void http_transaction_completed(void *arg, struct MHD_Connection *mhd, void **context UNUSED,
                                enum MHD_RequestTerminationCode why UNUSED)
{
    const struct http_server *server = arg;
    struct connection *connection = connection_of(mhd);
    if (connection->transaction)
        http_transaction_detach(connection->transaction);
    http_connection_allow(connection, server->limits->idle_timeout);
}

static void transaction_free(struct transaction *transaction)
{
    release_input(transaction);
    if (transaction->response)
        MHD_destroy_response(transaction->response);
    buf_free(&transaction->backlog);
    arena_free(&transaction->request.arena);
    free(transaction);
}

/* The connection has finished with the transaction. */
void http_transaction_detach(struct transaction *transaction)
{
    struct http_server *server = transaction->connection->server;
    struct http_stream_handler stream = transaction->stream;
    server->statistics.pending--;
    http_places_give_back(transaction);
    http_buffers_drop_body(transaction);
    http_buffers_count_answer(transaction, 0);
    transaction->connection->transaction = NULL;
    transaction->connection = NULL;
    transaction->stream = (struct http_stream_handler){0};
    if (!transaction->held)
        transaction_free(transaction);
    else if (stream.closed)
        stream.closed(stream.arg);
}

/* The handler has finished with it. */
void http_transaction_let_go(struct transaction *transaction)
{
    transaction->held = false;
    if (transaction->connection)
        http_connection_resume(transaction->connection);
    else
        transaction_free(transaction);
}
