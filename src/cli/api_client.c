#include "cli/api_client.h"

#include "base/schema_json.h"

#include <curl/curl.h>
#include <jansson.h>
#include <string.h>

enum { MAX_BODY_BYTES = 64 << 20, TIMEOUT_SECONDS = 120 };

struct api_client {
    CURL *curl;
    struct span base; /* LMS_URL, without a slash at its end */
    struct buf url, body;
};

static size_t on_body(char *bytes, size_t size, size_t count, void *arg)
{
    struct buf *body = arg;
    if (body->length > MAX_BODY_BYTES)
        return 0;
    buf_add(body, bytes, size * count);
    return size * count;
}

enum status api_client_open(struct api_client **client, struct fault *fault)
{
    const char *url = getenv("LMS_URL"), *token = getenv("LMS_TOKEN");
    if (!url || !*url || !token || !*token)
        return fault_set(fault, STATUS_INVALID, NULL,
                         "to read history, set LMS_URL (such as http://127.0.0.1:8080) and "
                         "LMS_TOKEN");
    CURL *curl = curl_easy_init();
    if (!curl)
        return fault_set(fault, STATUS_FAILED, NULL, "libcurl did not start");
    struct api_client *made = mem_alloc(sizeof *made);
    made->curl = curl;
    made->base = span_of(url);
    if (url[made->base.length - 1] == '/')
        made->base.length--;
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, token);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, (long)TIMEOUT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &made->body);
    *client = made;
    return STATUS_OK;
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

enum status api_client_get(struct api_client *client, const char *target, json_t **json,
                           struct fault *fault)
{
    client->url.length = client->body.length = 0;
    buf_add(&client->url, client->base.data, client->base.length);
    buf_printf(&client->url, "/api/v1%s", target);
    curl_easy_setopt(client->curl, CURLOPT_URL, buf_text(&client->url));
    CURLcode result = curl_easy_perform(client->curl);
    if (result != CURLE_OK)
        return fault_set(fault, STATUS_FAILED, "LMS_URL", "%s", curl_easy_strerror(result));

    long code = 0;
    curl_easy_getinfo(client->curl, CURLINFO_RESPONSE_CODE, &code);
    struct span body = {buf_text(&client->body), client->body.length};
    if (code != 200)
        return fault_set(fault, STATUS_FAILED, code == 401 ? "LMS_TOKEN" : "LMS_URL",
                         "the server answered %ld: %s", code, body.data);
    if (json_parse(json, body, default_limits.json_depth, NULL) != STATUS_OK)
        return fault_set(fault, STATUS_FAILED, "LMS_URL", "the answer is not JSON");
    return STATUS_OK;
}
