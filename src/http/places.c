/*
 * Shares out `[limits] connections`. A connection counts against its owner while it carries an
 * admitted request. Any other is spare, and is closed when a new one needs its place.
 */
#include "http/internal.h"

/* One owner may hold half. The last tenth is for requests that may bring an emergency. */
static struct share_limits limits_of(const struct http_server *server)
{
    const size_t most = server->limits->connections, reserve = most / 10;
    return (struct share_limits){most - most / 2, most - reserve, reserve};
}

void http_places_set_spare(struct connection *connection, bool is_spare)
{
    struct list *spare = &connection->server->spare;
    if (connection->is_spare)
        list_remove(spare, &connection->spare_link);
    connection->is_spare = is_spare && !connection->cut;
    if (connection->is_spare)
        list_append(spare, &connection->spare_link);
}

/* Counts the request against its owner, or refuses it and returns false. */
bool http_places_take(struct transaction *transaction)
{
    struct http_server *server = transaction->connection->server;
    struct http_request *request = &transaction->request;
    enum share_verdict verdict =
        shares_take(&server->places, request->owner, 1, limits_of(server), request->is_urgent);
    transaction->has_place = verdict == SHARE_TAKEN;
    if (transaction->has_place)
        http_places_set_spare(transaction->connection, false);
    else
        http_refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE,
                    "too many requests%s are under way: see [limits] connections",
                    verdict == SHARE_OWNER_IS_FULL ? " of this caller" : "");
    return transaction->has_place;
}

void http_places_give_back(struct transaction *transaction)
{
    struct connection *connection = transaction->connection;
    if (transaction->has_place)
        shares_give_back(&connection->server->places, transaction->request.owner, 1);
    transaction->has_place = false;
    http_places_set_spare(connection, true);
}

/* Returns whether a new connection may be taken. */
bool http_places_make_room(struct http_server *server)
{
    if (server->connections.count < server->limits->connections)
        return true;
    if (!server->spare.count)
        return false;
    http_connection_cut(CONTAINER_OF(server->spare.first, struct connection, spare_link));
    return true;
}
