/* What the server says of itself: the OpenAPI document, and every route that is mounted. */
#include "api/native/native.h"
#include "api/query.h"

/* Made from the files in openapi/; see local.mk. */
extern const unsigned char openapi_document[];

static void get_openapi(struct exchange *exchange)
{
    buf_add_text(&exchange->out, (const char *)openapi_document);
    http_respond(exchange->request, 200, "application/yaml", &exchange->out);
}

static void list_routes(struct exchange *exchange)
{
    const struct http_router *router = api_router(exchange->context);
    struct buf *out = &exchange->out;
    exchange_begin_list(exchange);
    for (size_t i = 0; i < router->count; i++) {
        const struct api_binding *binding = router->routes[i].target;
        json_begin_object(out, NULL);
        json_put_text(out, "method", router->routes[i].method);
        json_put_text(out, "path", router->routes[i].pattern);
        json_put_bool(out, "public", binding->route->public);
        json_put_texts(
            out, "parameters",
            query_names(binding->route->query, binding->route->paged, &exchange->call.arena));
        json_end_object(out);
    }
    exchange_reply_list(exchange, NULL);
}

static const struct api_route routes[] = {
    {"GET", "/openapi.yaml", get_openapi},
    {"GET", "/routes", list_routes},
};
const struct api_table native_description = {NATIVE_TABLE(routes)};
