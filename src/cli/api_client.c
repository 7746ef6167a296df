#include "cli/api_client.h"

#include "base/schema_json.h"

#include <curl/curl.h>
#include <jansson.h>
#include <string.h>

/* The time-out outlasts the longest that POST /requests may wait. */
enum { MAX_BODY_BYTES = 256 << 20, TIMEOUT_SECONDS = 200, CONNECT_SECONDS = 10 };

struct api_client {
    CURL *curl;
    struct span base; /* the URL, without a slash at its end */
    struct buf url, body;
    const struct api_sink *sink;
    time_ms heard_at, clock_offset;
    char error[CURL_ERROR_SIZE];
};

static size_t on_header(const char *bytes, size_t size, size_t count, void *arg)
{
    struct api_client *client = arg;
    struct span value = {bytes, size * count};
    if (span_equals_nocase(span_cut(&value, ':'), "Date")) {
        char date[64];
        snprintf(date, sizeof date, "%.*s", (int)value.length, value.data);
        time_ms sent = curl_getdate(date, NULL) * SECOND, offset = sent - clock_now();
        client->clock_offset = sent > 0 && llabs(offset) > 2 * SECOND ? offset : 0;
    }
    return size * count;
}

static size_t on_body(const char *bytes, size_t size, size_t count, void *arg)
{
    struct api_client *client = arg;
    struct span part = {bytes, size * count};
    long code = 0;
    curl_easy_getinfo(client->curl, CURLINFO_RESPONSE_CODE, &code);
    bool taken = client->body.length <= MAX_BODY_BYTES;
    if (client->sink && code == 200)
        taken = client->sink->take(client->sink->arg, part);
    else if (taken)
        buf_add(&client->body, part.data, part.length);
    client->heard_at = clock_now();
    return taken ? part.length : 0;
}

static int on_tick(void *arg, curl_off_t total UNUSED, curl_off_t got UNUSED,
                   curl_off_t total_out UNUSED, curl_off_t sent UNUSED)
{
    const struct api_client *client = arg;
    const struct api_sink *sink = client->sink;
    if (sink && sink->longest_silence && clock_now() - client->heard_at > sink->longest_silence)
        return 1;
    return sink && !sink->tick(sink->arg);
}

static const char *given_or_inherited(const char *given, const char *variable)
{
    const char *value = given ? given : getenv(variable);
    return value && *value ? value : NULL;
}

static void set_up(struct api_client *client, struct api_address address)
{
    CURL *curl = client->curl;
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_PATH_AS_IS, 1L); /* an ID may be ".." */
    curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, address.token);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, client->error);
    curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, client);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, client);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_tick);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, client);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
    if (address.ca_file) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, address.ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
}

enum status api_client_open_at(struct api_client **client, struct api_address address,
                               struct fault *fault)
{
    address = (struct api_address){given_or_inherited(address.url, "LMS_URL"),
                                   given_or_inherited(address.token, "LMS_TOKEN"),
                                   given_or_inherited(address.ca_file, "LMS_CA_FILE")};
    if (!address.url)
        return fault_set(fault, STATUS_INVALID, NULL,
                         "set LMS_URL to the server's HTTP address, such as http://127.0.0.1:8080");
    if (!address.token || strpbrk(address.token, "\r\n"))
        return fault_set(fault, STATUS_INVALID, NULL,
                         "set LMS_TOKEN to a token, such as the one in the server's admin.token");
    CURL *curl = curl_easy_init();
    if (!curl)
        return fault_set(fault, STATUS_FAILED, NULL, "libcurl did not start");
    struct api_client *made = mem_alloc(sizeof *made);
    made->curl = curl;
    made->base = span_of(address.url);
    if (address.url[made->base.length - 1] == '/')
        made->base.length--;
    set_up(made, address);
    *client = made;
    return STATUS_OK;
}

enum status api_client_open(struct api_client **client, struct fault *fault)
{
    return api_client_open_at(client, (struct api_address){0}, fault);
}

void api_client_close(struct api_client *client)
{
    if (!client)
        return;
    curl_easy_cleanup(client->curl);
    buf_free(&client->url);
    buf_free(&client->body);
    free(client);
}

void api_client_add_parameter(struct buf *target, const char *name, const char *value)
{
    char *escaped = curl_easy_escape(NULL, value, 0);
    char separator = strchr(buf_text(target), '?') ? '&' : '?';
    buf_printf(target, "%c%s=%s", separator, name, escaped ? escaped : "");
    curl_free(escaped);
}

static CURLcode perform(struct api_client *client, const struct api_request *request)
{
    CURL *curl = client->curl;
    struct curl_slist *headers = request->header ? curl_slist_append(NULL, request->header) : NULL;
    curl_easy_setopt(curl, CURLOPT_URL, buf_text(&client->url));
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, request->sink ? 0L : (long)TIMEOUT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_HTTPGET, 1L);
    if (request->body.data) {
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request->body.length);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request->body.data);
    }
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method);
    CURLcode result = curl_easy_perform(curl);
    curl_slist_free_all(headers);
    return result;
}

enum status api_client_send(struct api_client *client, const struct api_request *request,
                            struct api_response *response, struct fault *fault)
{
    client->url.length = client->body.length = 0;
    buf_add(&client->url, client->base.data, client->base.length);
    buf_add_text(&client->url, request->target);
    client->sink = request->sink;
    client->heard_at = clock_now();
    CURLcode result = perform(client, request);
    *response = (struct api_response){.body = {buf_text(&client->body), client->body.length}};
    curl_easy_getinfo(client->curl, CURLINFO_RESPONSE_CODE, &response->code);
    if (result == CURLE_OK)
        return STATUS_OK;
    const char *cause = *client->error ? client->error : curl_easy_strerror(result);
    return fault_set(fault, STATUS_FAILED, "LMS_URL", "%s",
                     result == CURLE_ABORTED_BY_CALLBACK ? "the server has fallen silent" : cause);
}

enum status api_client_get(struct api_client *client, const char *target, json_t **json,
                           struct fault *fault)
{
    struct buf path = {0};
    struct api_response response;
    buf_printf(&path, "/api/v1%s", target);
    enum status status =
        api_client_send(client, &(struct api_request){.target = buf_text(&path)}, &response, fault);
    buf_free(&path);
    if (status != STATUS_OK)
        return status;
    if (response.code != 200)
        return fault_set(fault, STATUS_FAILED, response.code == 401 ? "LMS_TOKEN" : "LMS_URL",
                         "the server answered %ld: %s", response.code, response.body.data);
    if (json_parse(json, response.body, default_limits.json_depth, NULL) != STATUS_OK)
        return fault_set(fault, STATUS_FAILED, "LMS_URL", "the answer is not JSON");
    return STATUS_OK;
}

time_ms api_client_now(const struct api_client *client)
{
    return clock_now() + client->clock_offset;
}
