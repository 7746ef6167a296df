/*
 * The HTTP APIs, from target and body through core to the store, and out again to callbacks. Each
 * line of the input is "CALLER METHOD TARGET BODY", and a $ in a target is the last Location.
 *
 * The functions here that are not static take the place of the library's, so that time is simulated
 * and no socket is ever opened.
 */
#include "api/auth.h"
#include "api/mcloc/mcloc.h"
#include "api/native/native.h"
#include "api/seal/seal.h"
#include "base/log.h"
#include "core/world.h"
#include "fuzz.h"
#include "notify/native_courier.h"

#include <jansson.h>

enum { MOST_REQUESTS = 8, ANY_DEPTH = 1000 };

struct visit {
    struct http_request request;
    struct principal who;
    struct http_stream_handler stream;
    bool streaming, over;
};

struct http_call {
    struct list_link link;
    http_client_done *done;
    void *arg;
};

static struct scene {
    struct arena *arena;
    struct visit visits[MOST_REQUESTS];
    size_t count;
    const char *location;
    struct span callback_answer; /* from a line that begins with '=' */
    struct list calls;
} scene;

#define VISIT_OF(pointer) CONTAINER_OF(pointer, struct visit, request)

static void assert_json(struct span text)
{
    json_t *json = NULL;
    struct fault fault = {0};
    json_parse(&json, text, ANY_DEPTH, &fault);
    assert_string_equal(fault.text, "");
    json_decref(json);
}

time_ms clock_now(void)
{
    return world.now;
}

enum status auth_identify(struct auth *auth UNUSED, struct http_request *request, struct call *call)
{
    call->who = VISIT_OF(request)->who;
    return STATUS_OK;
}

enum status auth_confirm(struct auth *auth UNUSED, struct http_request *request UNUSED,
                         struct call *call UNUSED)
{
    return STATUS_OK;
}

bool auth_keeps_pace(struct auth *auth UNUSED, struct http_request *request UNUSED,
                     struct call *call UNUSED, bool alarm UNUSED)
{
    return true;
}

const char *http_request_header(const struct http_request *request UNUSED, const char *name UNUSED)
{
    return NULL;
}

void http_set_header(struct http_request *request UNUSED, const char *name, const char *value)
{
    if (text_equals(name, "Location"))
        scene.location = arena_strdup(scene.arena, value);
}

const char *http_answer_limit_reached(const struct http_request *request UNUSED)
{
    return NULL;
}

void http_expect_answer(struct http_request *request UNUSED, size_t size UNUSED)
{
}

static void end_visit(struct http_request *request)
{
    assert_false(VISIT_OF(request)->over);
    VISIT_OF(request)->over = true;
}

void http_respond(struct http_request *request, unsigned code, const char *type, struct buf *body)
{
    end_visit(request);
    assert_int_not_equal(code, 500);
    if (type && strstr(type, "json"))
        assert_json((struct span){body->data, body->length});
    if (body)
        buf_free(body);
}

void http_respond_problem(struct http_request *request, const struct http_problem *problem)
{
    assert_legible(problem->fault.text);
    http_respond(request, problem->code, NULL, NULL);
}

void http_refuse(struct http_request *request, unsigned code, const char *format UNUSED, ...)
{
    http_respond(request, code, NULL, NULL);
}

bool http_stream_begin(struct http_request *request, const char *type UNUSED,
                       struct http_stream_handler handler)
{
    VISIT_OF(request)->stream = handler;
    VISIT_OF(request)->streaming = true;
    return true;
}

void http_stream_write(struct http_request *request, struct span bytes)
{
    assert_true(!VISIT_OF(request)->over && text_is_utf8(bytes.data, bytes.length));
}

size_t http_stream_backlog(const struct http_request *request UNUSED)
{
    return 0;
}

void http_stream_end(struct http_request *request, bool complete UNUSED)
{
    end_visit(request);
}

enum status http_client_check_url(const struct http_client *client UNUSED, const char *url,
                                  struct fault *fault)
{
    return strncmp(url, "http", 4) == 0 ? STATUS_OK : fault_set(fault, STATUS_INVALID, NULL, "bad");
}

enum status http_client_send(struct http_call **call, struct http_client *client UNUSED,
                             const struct http_client_request *request, http_client_done *done,
                             void *arg, struct fault *fault UNUSED)
{
    if (request->body.data)
        assert_json(request->body);
    struct http_call *made = arena_alloc(scene.arena, sizeof *made);
    *made = (struct http_call){.done = done, .arg = arg};
    list_append(&scene.calls, &made->link);
    if (call)
        *call = made;
    return STATUS_PENDING;
}

void http_call_cancel(struct http_call *call)
{
    if (call)
        list_remove(&scene.calls, &call->link);
}

/* Until nothing more happens without time passing. */
static void settle(void)
{
    for (world_settle(); scene.calls.first; world_settle()) {
        struct http_call *call = CONTAINER_OF(scene.calls.first, struct http_call, link);
        http_call_cancel(call);
        call->done(call->arg, &(struct http_client_response){
                                  .code = scene.callback_answer.length ? 200 : 204,
                                  .content_type = "application/json",
                                  .body = scene.callback_answer,
                              });
    }
}

static void pass_time(time_ms duration)
{
    settle();
    for (struct visit *visit = scene.visits; visit < scene.visits + scene.count; visit++) {
        if (!visit->over && visit->stream.drained)
            visit->stream.drained(visit->stream.arg);
    }
    world.now += duration;
    settle();
}

static const char *cut_word(struct span *line)
{
    struct span word = span_cut(line, ' ');
    return arena_strndup(scene.arena, word.data, word.length);
}

static void send_request(struct http_handler handler, struct span line)
{
    struct visit *visit = &scene.visits[scene.count++];
    struct http_request *request = &visit->request;
    const char *caller = cut_word(&line);
    visit->who = *caller == 'u' ? USER(ANNA) : *caller == 's' ? SERVER : ADMIN;
    request->method = cut_word(&line);
    const char *target = cut_word(&line);
    if (*target == '$')
        target = arena_printf(scene.arena, "%s%s", scene.location, target + 1);
    struct http_problem problem = {400};
    if (http_target_parse(&request->target, target, &request->arena, &problem.fault) != STATUS_OK)
        http_respond_problem(request, &problem);
    if (!visit->over)
        handler.admit(handler.arg, request);
    request->body = line;
    if (!visit->over)
        handler.serve(handler.arg, request);
}

static void send_requests(struct api *api, struct span lines)
{
    while (lines.length && scene.count < MOST_REQUESTS) {
        struct span line = span_cut(&lines, '\n');
        if (line.length && *line.data == '=') {
            scene.callback_answer = (struct span){
                arena_strndup(scene.arena, line.data + 1, line.length - 1), line.length - 1};
            continue;
        }
        send_request(api_handler(api), line);
        pass_time(SECOND);
    }
    pass_time(MINUTE);
}

/* As when the daemon stops. Every request must have had its answer by then. */
static void end_requests(void)
{
    for (struct visit *visit = scene.visits; visit < scene.visits + scene.count; visit++) {
        if (visit->streaming && !visit->over)
            visit->stream.closed(visit->stream.arg);
    }
    core_drain(world.core, world.now);
    settle();
    for (struct visit *visit = scene.visits; visit < scene.visits + scene.count; visit++) {
        assert_true(visit->over);
        if (visit->request.release)
            visit->request.release(visit->request.context);
        arena_free(&visit->request.arena);
    }
}

FUZZ_TARGET
{
    scene = (struct scene){arena, .location = "", .callback_answer = span_of("")};
    log_set_level(LEVEL_ERROR);
    world_set_up(NULL);
    struct api *api = api_new(world.core, NULL);
    struct webhooks *webhooks = webhooks_new(NULL);
    struct native_courier native;
    native_courier_init(&native, webhooks);
    subscriptions_add_courier(world.core->subscriptions, &native.courier);
    native_mount(api);
    struct mcloc *mcloc = mcloc_new(world.core, api, NULL, webhooks);
    struct seal *seal = seal_new(world.core, api, NULL, webhooks);

    send_requests(api, input);
    end_requests();

    assert_true(core_is_idle(world.core) && mcloc_is_idle(mcloc));
    seal_free(seal);
    mcloc_free(mcloc);
    subscriptions_remove_courier(world.core->subscriptions, &native.courier);
    webhooks_free(webhooks);
    api_free(api);
    world_restart(SECOND); /* what was stored must load */
    world_tear_down(NULL);
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned chance);

/* Most changes of bytes only break the syntax, so every other mutation replaces a whole value. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned chance)
{
    static const char values[] =
        "0 -1 0.5 90 -90 180 -180 360 65536 2147483648 1e15 1e19 1e308 -1e308 1e-320 "
        "9223372036854775807 -9223372036854775808 null true [] {} [[]] [{}] [null] \"\" \"*\" "
        "\"\\r\\n<&\\\"\\u0001\\uffff\" \"sip:%00@h\" \"1970-01-01\" \"0000-01-01T00:00:00+23:59\" "
        "\"9999-12-31T23:59:60-23:59\" \"2026-12-21T10:00:03Z\"";
    uint64_t seed = chance;
    struct span value = {0}, rest = {0};
    for (uint64_t skipped = test_random(&seed) % sizeof values + 1; skipped; skipped--) {
        rest = rest.length ? rest : span_of(values);
        value = span_cut(&rest, ' ');
    }
    size_t start = test_random(&seed) % (size + 1);
    while (start < size && !(start >= 2 && (data[start - 1] == '=' || data[start - 1] == '[' ||
                                            memcmp(data + start - 2, "\":", 2) == 0)))
        start++;
    size_t end = start;
    while (end < size && !strchr(",]}&\n", data[end]))
        end++;
    size_t changed = size - (end - start) + value.length;
    if (chance % 2 || start == size || changed > room)
        return LLVMFuzzerMutate(data, size, room);
    memmove(data + start + value.length, data + end, size - end);
    memcpy(data + start, value.data, value.length);
    return changed;
}
