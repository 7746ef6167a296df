/* Limits the memory in request bodies and in unread answers, with a share for each owner. */
#include "http/internal.h"

enum {
    /* So much of a body or an answer is never counted: `[limits] connections` bounds the sum. */
    UNCOUNTED_BYTES = 16 << 10,

    /* Past the limits there is a reserve, which urgent bodies up to this size may use. */
    RESERVE_BYTES = 16 << 20,
    LARGEST_URGENT_BODY = 256 << 10,
};

static size_t counted_part(size_t size)
{
    return size > UNCOUNTED_BYTES ? size - UNCOUNTED_BYTES : 0;
}

static struct share_limits limits_of(const struct http_server *server)
{
    return (struct share_limits){server->limits->http_buffer_bytes_per_principal,
                                 server->limits->http_buffer_bytes, RESERVE_BYTES};
}

static const char *key_of(enum share_verdict verdict)
{
    if (verdict == SHARE_TAKEN)
        return NULL;
    return verdict == SHARE_OWNER_IS_FULL ? "[limits] http_buffer_bytes_per_principal"
                                          : "[limits] http_buffer_bytes";
}

const char *http_buffers_take_body(struct transaction *transaction, size_t size)
{
    struct http_server *server = transaction->connection->server;
    const struct http_request *request = &transaction->request;
    const size_t counted = counted_part(size);
    if (counted <= transaction->counted_body)
        return NULL;

    /* A body that `http_body_bytes` allows must fit, at least when it is the only one. */
    struct share_limits limits = limits_of(server);
    limits.each = MAX_OF(limits.each, counted);
    limits.all = MAX_OF(limits.all, counted);
    enum share_verdict verdict =
        shares_take(&server->bodies, request->owner, counted - transaction->counted_body, limits,
                    request->is_urgent && size <= LARGEST_URGENT_BODY);
    if (verdict == SHARE_TAKEN)
        transaction->counted_body = counted;
    return key_of(verdict);
}

void http_buffers_drop_body(struct transaction *transaction)
{
    shares_give_back(&transaction->connection->server->bodies, transaction->request.owner,
                     transaction->counted_body);
    transaction->counted_body = 0;
}

void http_buffers_count_answer(struct transaction *transaction, size_t size)
{
    const size_t counted = counted_part(size), before = transaction->counted_answer;
    if (!transaction->connection)
        return;
    struct shares *answers = &transaction->connection->server->answers;
    if (counted > before)
        shares_add(answers, transaction->request.owner, counted - before);
    else
        shares_give_back(answers, transaction->request.owner, before - counted);
    transaction->counted_answer = counted;
}

const char *http_buffers_take_answer(struct transaction *transaction, size_t size)
{
    const struct http_request *request = &transaction->request;
    const char *key = NULL;
    if (transaction->connection && request->only_reads && counted_part(size) &&
        size > transaction->expected_answer) {
        struct http_server *server = transaction->connection->server;
        key = key_of(shares_take(&server->answers, request->owner, 0, limits_of(server), true));
    }
    http_buffers_count_answer(transaction, key ? 0 : size);
    return key;
}

void http_expect_answer(struct http_request *request, size_t size)
{
    TRANSACTION_OF(request)->expected_answer = size;
    http_buffers_count_answer(TRANSACTION_OF(request), size);
}

const char *http_answer_limit_reached(const struct http_request *request)
{
    const struct connection *connection = TRANSACTION_OF(request)->connection;
    if (!connection || !shares_held(&connection->server->answers, request->owner))
        return NULL;
    return key_of(shares_take(&connection->server->answers, request->owner, 0,
                              limits_of(connection->server), request->is_urgent));
}
