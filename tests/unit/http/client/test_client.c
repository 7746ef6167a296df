#include "http/client/client.h"
#include "peer.h"
#include "unit.h"

#include <string.h>
#include <time.h>
#include <unistd.h>
#include <uv.h>

#define REQUEST(...) (&(struct http_client_request){__VA_ARGS__})
#define SETTINGS(...) (&(struct http_client_settings){__VA_ARGS__})

static uv_loop_t loop;
static struct arena arena;
static struct http_client *client;
static struct http_peer *first, *second; /* on 127.0.0.1 and 127.0.0.2 */

static int set_up(void **state UNUSED)
{
    first = http_peer_start("127.0.0.1", NULL);
    second = http_peer_start("127.0.0.2", NULL);
    return uv_loop_init(&loop) || http_client_new(&client, &loop, SETTINGS(0), NULL);
}

/* Fails if the client left a handle open. */
static int tear_down(void **state UNUSED)
{
    http_client_free(client);
    uv_run(&loop, UV_RUN_DEFAULT);
    http_peer_stop(first);
    http_peer_stop(second);
    arena_free(&arena);
    return uv_loop_close(&loop);
}

static const char *url_of(const char *origin, const struct http_peer *peer, const char *path)
{
    return arena_printf(&arena, "%s:%u%s", origin, http_peer_port(peer), path);
}

static const char *on_first(const char *path)
{
    return url_of("http://127.0.0.1", first, path);
}

struct result {
    int calls;
    struct http_client_response response;
};

static void keep_result(void *arg, const struct http_client_response *response)
{
    struct result *result = arg;
    result->calls++;
    result->response = *response;
    result->response.body.data = arena_strdup(&arena, response->body.data);
    result->response.content_type = arena_strdup(&arena, response->content_type);
}

static struct http_call *begin(const struct http_client_request *request, struct result *result)
{
    struct http_call *call;
    assert_int_equal(http_client_send(&call, client, request, keep_result, result, NULL),
                     STATUS_PENDING);
    assert_int_equal(result->calls, 0);
    return call;
}

static struct http_client_response fetch(const struct http_client_request *request)
{
    struct result result = {0};
    begin(request, &result);
    while (!result.calls)
        uv_run(&loop, UV_RUN_ONCE);
    assert_int_equal(result.calls, 1);
    return result.response;
}

/* What the client makes of a response with this status line and these headers. */
static struct http_client_response fetch_head(const char *head)
{
    const char *reply = arena_printf(&arena, "HTTP/1.1 %s\r\nContent-Length: 0\r\n\r\n", head);
    return fetch(REQUEST(.url = on_first("/reply"), .body = span_of(reply)));
}

static void allow(const char *network)
{
    struct subnet subnet;
    struct subnets subnets = {&subnet, subnet_parse(&subnet, span_of(network))};
    assert_int_equal(http_client_configure(client, SETTINGS(.allow = &subnets), NULL), STATUS_OK);
}

TEST(requests_arrive_as_given_over_one_connection)
{
    struct http_client_response response = fetch(
        REQUEST("PUT", on_first("/a?b=c"), STRINGS("X-Seq: 7"), "text/plain", span_of("hello")));
    assert_int_equal(response.outcome, HTTP_ANSWERED);
    assert_int_equal(response.code, 200);
    STRINGS_FOR_EACH (part, STRINGS("PUT /a?b=c HTTP/1.1\r\n", "\nX-Seq: 7\r\n",
                                    "\nContent-Type: text/plain\r\n", "\r\n\r\nhello"))
        assert_non_null(strstr(response.body.data, part));

    assert_memory_equal(fetch(REQUEST(.url = on_first("/"))).body.data, "GET / ", 6);
    response = fetch(REQUEST(.url = on_first("/"), .body = span_of("")));
    assert_memory_equal(response.body.data, "POST / ", 7);
    assert_null(strstr(response.body.data, "Content-Type"));

    const char *large = arena_printf(&arena, "%*s", 2000000, "end");
    response =
        fetch(REQUEST(.url = on_first("/"), .body = span_of(large), .max_response_bytes = 3000000));
    assert_string_equal(strstr(response.body.data, "\r\n\r\n") + 4, large);
    assert_int_equal(http_peer_connections(first), 1);
}

TEST(retry_after_is_read_as_seconds_or_a_date)
{
    struct http_client_response response =
        fetch_head("503 Busy\r\nretry-after: 120\r\nContent-Type: a/b");
    assert_int_equal(response.code, 503);
    assert_int_equal(response.retry_after, 2 * MINUTE);
    assert_string_equal(response.content_type, "a/b");

    char head[80];
    struct tm utc;
    time_t later = time(NULL) + 3600;
    strftime(head, sizeof head, "429 Wait\r\nRetry-After: %a, %d %b %Y %T GMT",
             gmtime_r(&later, &utc));
    assert_in_range(fetch_head(head).retry_after, 55 * MINUTE, HOUR + SECOND);
    assert_int_equal(
        fetch_head("503 Busy\r\nRetry-After: Sun, 06 Nov 1994 08:49:37 GMT").retry_after, 0);
    assert_int_equal(fetch_head("503 Busy\r\nRetry-After: soon").retry_after, 0);
    assert_int_equal(fetch_head("503 Busy\r\nRetry-After: 999999").retry_after, DAY);
}

TEST(neither_a_redirect_nor_a_proxy_leads_elsewhere)
{
    const char *elsewhere = url_of("http://127.0.0.2", second, "/");
    setenv("http_proxy", elsewhere, 1);
    unsetenv("no_proxy");
    unsetenv("NO_PROXY");
    assert_int_equal(fetch_head(arena_printf(&arena, "307 Go\r\nLocation: %s", elsewhere)).code,
                     307);
    unsetenv("http_proxy");
    assert_int_equal(http_peer_connections(second), 0);
}

TEST(a_response_is_bounded)
{
    struct http_client_response response =
        fetch(REQUEST(.url = on_first("/"), .max_response_bytes = 3));
    assert_int_equal(response.outcome, HTTP_TOO_LARGE);
    assert_int_equal(response.code, 200);
    assert_string_equal(response.body.data, "GET");
    const char *head = arena_printf(&arena, "200 OK\r\nA:%40000s\r\nB:%40000s", "a", "b");
    assert_int_equal(fetch_head(head).outcome, HTTP_TOO_LARGE);
}

TEST(failures_say_what_they_were)
{
    struct http_client_response response = fetch(REQUEST(.url = on_first("/drop?secret")));
    assert_int_equal(response.outcome, HTTP_BROKEN);
    assert_true(response.fault.text[0] && !strstr(response.fault.text, "secret"));
    assert_int_equal(fetch(REQUEST(.url = on_first("/hang"), .timeout = 50)).outcome,
                     HTTP_TIMED_OUT);

    /* A port that is ours, and on which nothing listens. */
    union address address;
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    socklen_t size = sizeof address.v4;
    assert_true(address_parse(&address, span_of("127.0.0.1"), 0));
    assert_int_equal(bind(fd, &address.any, size) || getsockname(fd, &address.any, &size), 0);
    response =
        fetch(REQUEST(.url = arena_printf(&arena, "http://127.0.0.1:%u", address_port(&address))));
    close(fd);
    assert_int_equal(response.outcome, HTTP_BROKEN);
    assert_int_equal(response.code, 0);
}

TEST(a_silent_server_delays_nothing_else)
{
    struct result stuck = {0};
    struct http_call *call = NULL;
    for (int i = 0; i < 20; i++)
        call = begin(REQUEST(.url = on_first("/hang"), .timeout = HOUR), &stuck);
    assert_int_equal(fetch(REQUEST(.url = url_of("http://127.0.0.2", second, "/"))).code, 200);

    assert_int_equal(http_client_configure(client, SETTINGS(.max_calls = 20), NULL), STATUS_OK);
    assert_int_equal(
        http_client_send(NULL, client, REQUEST(.url = on_first("/")), keep_result, &stuck, NULL),
        STATUS_BUSY);
    http_call_cancel(call);
    assert_int_equal(fetch(REQUEST(.url = on_first("/"))).code, 200);
    assert_int_equal(stuck.calls, 0);
}

static void free_the_client(void *calls, const struct http_client_response *response)
{
    http_client_free(client);
    client = NULL;
    assert_memory_equal(response->body.data, "GET", 3);
    ++*(int *)calls;
}

TEST(a_callback_may_free_the_client)
{
    int calls = 0;
    for (int i = 0; i < 5; i++)
        http_client_send(NULL, client, REQUEST(.url = on_first("/")), free_the_client, &calls,
                         NULL);
    uv_run(&loop, UV_RUN_DEFAULT);
    assert_int_equal(calls, 1);
}

TEST(only_allowed_addresses_are_connected_to)
{
    allow("127.0.0.1/32");
    assert_int_equal(fetch(REQUEST(.url = url_of("http://127.0.0.2", second, "/"))).outcome,
                     HTTP_NOT_ALLOWED);
    assert_int_equal(fetch(REQUEST(.url = url_of("http://localhost", first, "/"))).code, 200);
    assert_int_equal(fetch(REQUEST(.url = on_first("/"))).code, 200);
    assert_int_equal(http_peer_connections(second), 0);

    /* The first of each pair finds a kept connection, and the second opens one. */
    allow("127.0.0.2/32");
    for (int i = 0; i < 2; i++) {
        assert_int_equal(fetch(REQUEST(.url = on_first("/"))).outcome, HTTP_NOT_ALLOWED);
        assert_int_equal(fetch(REQUEST(.url = url_of("http://localhost", first, "/"))).outcome,
                         HTTP_NOT_ALLOWED);
    }
    assert_int_equal(http_peer_requests(first), 2);
    assert_int_equal(fetch(REQUEST(.url = url_of("http://127.0.0.2", second, "/"))).code, 200);
}

TEST(urls_are_judged_without_connecting)
{
    allow("127.0.0.1/32");
    STRINGS_FOR_EACH (url, STRINGS("http://127.0.0.1", "HTTPS://LocalHost:8443/a?b#c",
                                   "http://[::ffff:127.0.0.1]/", "http://example.invalid/"))
        assert_int_equal(http_client_check_url(client, url, NULL), STATUS_OK);
    STRINGS_FOR_EACH (url, STRINGS("http://127.0.0.2/", "http://127.2/", "http://0x7f000002/",
                                   "http://[::1]/", "http://[::ffff:7f00:2]/",
                                   "http://127.0.0.1@127.0.0.2/"))
        assert_int_equal(http_client_check_url(client, url, NULL), STATUS_FORBIDDEN);
    STRINGS_FOR_EACH (url, STRINGS(NULL, "", "127.0.0.1", "ftp://127.0.0.1/", "http://",
                                   "http:///a", "http://127.0.0.1:65536/", "http://127.0.0.1/a b",
                                   "http://127.0.0.1/\r\nA: b"))
        assert_int_equal(http_client_check_url(client, url, NULL), STATUS_INVALID);

    allow("127.0.0.2/32");
    assert_int_equal(http_client_check_url(client, "http://a.localhost./", NULL), STATUS_FORBIDDEN);
    allow("");
    assert_int_equal(http_client_check_url(client, "http://example.invalid/", NULL),
                     STATUS_FORBIDDEN);
}

TEST(text_cannot_break_out_of_its_line)
{
    const char *url = on_first("/");
    const struct http_client_request requests[] = {
        {.url = url, .method = "GET /other"},
        {.url = url, .headers = STRINGS("A: b\r\nC: d")},
        {.url = url, .headers = STRINGS("no colon")},
        {.url = url, .content_type = "a/b\nC: d"},
        {.url = on_first("/\nC: d")},
    };
    for (size_t i = 0; i < COUNT_OF(requests); i++)
        assert_int_equal(http_client_send(NULL, client, &requests[i], keep_result, NULL, NULL),
                         STATUS_INVALID);
}

static enum http_outcome outcome_with(const struct http_client_settings *settings, const char *url)
{
    assert_int_equal(http_client_configure(client, settings, NULL), STATUS_OK);
    return fetch(REQUEST(.url = url)).outcome;
}

TEST(both_ends_of_tls_are_verified)
{
    char pem[] = "identity-XXXXXX";
    close(mkstemp(pem));
    assert_int_equal(http_client_configure(client, SETTINGS(.ca_file = pem), NULL), STATUS_INVALID);
    http_peer_make_identity(pem);
    struct http_peer *named = http_peer_start("127.0.0.1", pem),
                     *other = http_peer_start("127.0.0.2", pem);
    const char *url = url_of("https://127.0.0.1", named, "/");
    const struct http_client_settings full = {.ca_file = pem, .certificate_file = pem};

    assert_int_equal(outcome_with(&full, url), HTTP_ANSWERED);
    assert_int_equal(outcome_with(&full, url_of("https://127.0.0.2", other, "/")), HTTP_BROKEN);
    assert_int_equal(outcome_with(SETTINGS(.certificate_file = pem), url), HTTP_BROKEN);
    assert_int_equal(outcome_with(SETTINGS(.ca_file = pem), url), HTTP_BROKEN);
    assert_int_equal(http_peer_requests(named) + http_peer_requests(other), 1);
    http_peer_stop(named);
    http_peer_stop(other);

    struct fault fault;
    struct http_client *none;
    unlink(pem);
    assert_int_equal(http_client_new(&none, &loop, &full, &fault), STATUS_INVALID);
    assert_non_null(strstr(fault.text, pem));
}

#define CLIENT_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(requests_arrive_as_given_over_one_connection),
        CLIENT_TEST(retry_after_is_read_as_seconds_or_a_date),
        CLIENT_TEST(neither_a_redirect_nor_a_proxy_leads_elsewhere),
        CLIENT_TEST(a_response_is_bounded),
        CLIENT_TEST(failures_say_what_they_were),
        CLIENT_TEST(a_silent_server_delays_nothing_else),
        CLIENT_TEST(a_callback_may_free_the_client),
        CLIENT_TEST(only_allowed_addresses_are_connected_to),
        CLIENT_TEST(urls_are_judged_without_connecting),
        CLIENT_TEST(text_cannot_break_out_of_its_line),
        CLIENT_TEST(both_ends_of_tls_are_verified),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
