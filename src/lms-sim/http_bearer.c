#include "lms-sim/http_bearer.h"

#include "api/mcloc/names.h"
#include "base/json_writer.h"
#include "base/list.h"
#include "base/log.h"
#include "base/table.h"
#include "http/client/client.h"
#include "lms-sim/http_callbacks.h"
#include "lms-sim/peer.h"
#include "lms-sim/report_json.h"

#include <string.h>
#include <strings.h>
#include <uv.h>

#define SCHEME "http://"
#define API "/lms-reporting/v1"

enum { MOST_CALLS = 128, MOST_WAITING = 100000, HTTP_PORT = 80 };

enum purpose { TO_REGISTER, TO_DEREGISTER, TO_REPORT, TO_UPLOAD };

struct message {
    struct http_bearer *bearer;
    struct list_link place;
    enum purpose purpose;
    const struct radio *radio;
    struct buf body; /* that of an upload is left open until it leaves */
    size_t reports;
    struct backlog left; /* after an upload */
};

/* Where the server keeps a radio's registration. */
struct resource {
    const char *key;
    char radio[FLEET_ID_SIZE];
    char url[];
};

struct http_bearer {
    struct bearer bearer;
    struct http_callbacks callbacks;
    struct http_client *client;
    struct http_server *server;
    uv_prepare_t sender; /* sends once in each turn, so that a backlog makes one upload */
    struct list waiting, calling;
    struct table resources;
    char remote[ADDRESS_TEXT_SIZE], local[ADDRESS_TEXT_SIZE];
    struct buf authorization;
    bool warned_of_registration;
};

static struct http_bearer *http_bearer_of(struct bearer *bearer)
{
    return CONTAINER_OF(bearer, struct http_bearer, bearer);
}

static struct message *message_of(struct list_link *place)
{
    return CONTAINER_OF(place, struct message, place);
}

static void free_message(struct message *message)
{
    buf_free(&message->body);
    free(message);
}

static void remember_resource(struct http_bearer *self, const struct radio *radio, const char *path)
{
    struct buf url = {0};
    if (path[0] == '/')
        buf_printf(&url, SCHEME "%s", self->remote);
    buf_add_text(&url, path);
    struct resource *resource = mem_alloc(sizeof *resource + url.length + 1);
    resource->key = fleet_radio_id(resource->radio, radio);
    memcpy(resource->url, buf_text(&url), url.length);
    free(table_put(&self->resources, resource));
    buf_free(&url);
}

static void conclude_registration(const struct message *message, const char *failure)
{
    struct http_bearer *self = message->bearer;
    char id[FLEET_ID_SIZE];
    if (failure && !self->warned_of_registration) {
        log_warning("a registration failed (%s); unregistered radios report all the same", failure);
        self->warned_of_registration = true;
    }
    if (failure)
        free(table_remove(&self->resources, fleet_radio_id(id, message->radio)));
    fleet_note_registration(self->callbacks.fleet, message->radio, !failure, clock_now());
}

/* `failure` is NULL for a success. */
static void conclude(struct message *message, const char *failure)
{
    if (!message->reports)
        conclude_registration(message, failure);
    else if (failure)
        log_warning("a report failed (%s)", failure);
    for (size_t i = 0; i < message->reports; i++)
        fleet_note_report(message->bearer->callbacks.fleet, !failure);
    free_message(message);
}

static void on_response(void *arg, const struct http_client_response *response)
{
    struct message *message = arg;
    list_remove(&message->bearer->calling, &message->place);
    if (response->code == 201 && message->purpose == TO_REGISTER && response->location)
        remember_resource(message->bearer, message->radio, response->location);
    if (response->code / 100 == 2)
        conclude(message, NULL);
    else
        conclude(message, response->code ? response->body.data : response->fault.text);
}

static void start(struct http_bearer *self, struct message *message)
{
    char id[FLEET_ID_SIZE];
    struct buf url = {0};
    struct fault fault;
    const struct resource *resource =
        message->reports ? NULL : table_get(&self->resources, fleet_radio_id(id, message->radio));
    if (message->purpose == TO_UPLOAD) {
        json_end_array(&message->body);
        report_json_write_status(&message->body, message->left);
        json_end_object(&message->body);
    }
    buf_printf(&url, SCHEME "%s" API "/%s", self->remote,
               message->reports ? "locationreports" : "registrations");
    const struct http_client_request request = {
        .method = message->purpose == TO_DEREGISTER ? "DELETE"
                  : resource                        ? "PUT"
                                                    : "POST",
        .url = resource ? resource->url : buf_text(&url),
        .headers = STRINGS(buf_text(&self->authorization)),
        .content_type = "application/json",
        .body = {message->body.data, message->body.length},
    };
    if (http_client_send(NULL, self->client, &request, on_response, message, &fault) ==
        STATUS_PENDING)
        list_append(&self->calling, &message->place);
    else
        conclude(message, fault.text);
    buf_free(&url);
}

static void on_turn(uv_prepare_t *sender)
{
    struct http_bearer *self = CONTAINER_OF(sender, struct http_bearer, sender);
    while (self->waiting.count && self->calling.count < MOST_CALLS)
        start(self, message_of(list_pop(&self->waiting)));
}

static struct message *enqueue(struct http_bearer *self, enum purpose purpose,
                               const struct radio *radio)
{
    struct message *message = mem_alloc(sizeof *message);
    *message = (struct message){self, .purpose = purpose, .radio = radio};
    list_append(&self->waiting, &message->place);
    return message;
}

static void put_callback(struct buf *out, const char *name, const struct http_bearer *self,
                         const char *id, const char *callback)
{
    struct buf url = {0};
    buf_printf(&url, SCHEME "%s/%s/%s", self->local, id, callback);
    json_put_text(out, name, buf_text(&url));
    buf_free(&url);
}

static void send_registration(struct bearer *bearer, const struct radio *radio, time_ms lifetime)
{
    struct http_bearer *self = http_bearer_of(bearer);
    char id[FLEET_ID_SIZE], client_id[FLEET_CLIENT_ID_SIZE];
    struct buf *out = &enqueue(self, lifetime ? TO_REGISTER : TO_DEREGISTER, radio)->body;
    if (!lifetime)
        return;
    json_begin_object(out, NULL);
    json_put_time(out, "expTime", clock_now() + lifetime);
    json_put_text(out, "mclocClientID", fleet_client_id(client_id, radio));
    json_put_texts(out, NAME_ON_BEHALF_OF, STRINGS(fleet_radio_id(id, radio)));
    put_callback(out, "locationConfigUri", self, id, CALLBACK_CONFIGURATION);
    put_callback(out, "locationRequestUri", self, id, CALLBACK_REQUEST);
    json_end_object(out);
}

static void add_to_upload(struct http_bearer *self, const struct radio *radio,
                          const struct report *report)
{
    struct message *message = self->waiting.last ? message_of(self->waiting.last) : NULL;
    if (!message || message->purpose != TO_UPLOAD || message->radio != radio) {
        message = enqueue(self, TO_UPLOAD, radio);
        report_json_begin(&message->body, radio, report->label);
        json_begin_array(&message->body, "locationHistoryData");
    }
    json_begin_object(&message->body, NULL);
    report_json_write(&message->body, report);
    json_end_object(&message->body);
    message->reports++;
    message->left = radio_backlog(radio);
}

static void publish(struct http_bearer *self, const struct radio *radio,
                    const struct report *report)
{
    struct message *message = enqueue(self, TO_REPORT, radio);
    report_json_begin(&message->body, radio, report->label);
    report_json_write(&message->body, report);
    json_end_object(&message->body);
    message->reports = 1;
    if (self->callbacks.answer)
        buf_add(self->callbacks.answer, message->body.data, message->body.length);
}

static void send_report(struct bearer *bearer, const struct radio *radio,
                        const struct report *report, bool late)
{
    struct http_bearer *self = http_bearer_of(bearer);
    if (self->waiting.count >= MOST_WAITING)
        fleet_note_report(self->callbacks.fleet, false);
    else if (late)
        add_to_upload(self, radio, report);
    else
        publish(self, radio, report);
}

static void on_closed(uv_handle_t *sender)
{
    free(CONTAINER_OF(sender, struct http_bearer, sender));
}

static void close_bearer(struct bearer *bearer)
{
    struct http_bearer *self = http_bearer_of(bearer);
    if (self->client)
        http_client_free(self->client);
    http_server_free(self->server);
    LIST_FOR_EACH (place, &self->waiting)
        free_message(message_of(place));
    LIST_FOR_EACH (place, &self->calling)
        free_message(message_of(place));
    table_free(&self->resources, free);
    buf_free(&self->authorization);
    uv_close((uv_handle_t *)&self->sender, on_closed);
}

bool http_bearer_takes(const char *url)
{
    return strncasecmp(url, SCHEME, strlen(SCHEME)) == 0;
}

static enum status attach(struct http_bearer *self, uv_loop_t *loop, const union address *server,
                          uint16_t port, struct fault *fault)
{
    struct http_endpoint local = {0};
    enum status status = peer_local_address(&local.address, server, fault);
    if (status != STATUS_OK)
        return status;
    address_set_port(&local.address, port);
    status = http_client_new(&self->client, loop, &(struct http_client_settings){0}, fault);
    if (status == STATUS_OK)
        status = http_server_new(&self->server, loop, &default_limits,
                                 http_callbacks_handler(&self->callbacks), fault);
    if (status == STATUS_OK)
        status = http_server_listen(self->server, &local, fault);
    address_format(self->local, &local.address);
    address_format(self->remote, server);
    return status;
}

enum status http_bearer_open(struct bearer **bearer, uv_loop_t *loop, struct fleet *fleet,
                             const char *url, uint16_t port, struct fault *fault)
{
    union address server;
    struct span rest = span_of(url + strlen(SCHEME));
    const char *token = getenv("LMS_TOKEN");
    if (!address_parse(&server, span_cut(&rest, '/'), HTTP_PORT) || rest.length)
        return fault_set(fault, STATUS_INVALID, "--to",
                         "expected http://, a numeric address and a port, not '%s'", url);
    if (!token || !*token)
        return fault_set(fault, STATUS_INVALID, NULL, "set LMS_TOKEN to a server's token");
    struct http_bearer *self = mem_alloc(sizeof *self);
    self->bearer = (struct bearer){send_registration, send_report, close_bearer};
    self->callbacks =
        (struct http_callbacks){fleet, {server, server.any.sa_family == AF_INET ? 32 : 128}};
    buf_printf(&self->authorization, "Authorization: Bearer %s", token);
    uv_prepare_init(loop, &self->sender);
    uv_prepare_start(&self->sender, on_turn);
    enum status status = attach(self, loop, &server, port, fault);
    if (status == STATUS_OK)
        *bearer = &self->bearer;
    else
        close_bearer(&self->bearer);
    return status;
}
