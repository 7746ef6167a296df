#include "mcx/info_reader.h"

struct info_reading {
    struct mcx_reading base;
    struct mcx_info *info;
};

static struct mcx_info *info_of(struct mcx_reading *reading)
{
    return CONTAINER_OF(reading, struct info_reading, base)->info;
}

static const char *read_calling_user(struct mcx_reading *reading, struct span text)
{
    return mcx_reading_set(reading, &info_of(reading)->calling_user, text);
}

static const char *read_client_id(struct mcx_reading *reading, struct span text)
{
    return mcx_reading_set(reading, &info_of(reading)->client_id, text);
}

static const char *read_alias(struct mcx_reading *reading, struct span text)
{
    return mcx_reading_set(reading, &info_of(reading)->alias, text);
}

static const char *read_sought_alias(struct mcx_reading *reading, struct span text)
{
    return mcx_reading_set(reading, &info_of(reading)->sought_alias, text);
}

static const char *read_access_token(struct mcx_reading *reading, struct span text)
{
    return mcx_reading_set(reading, &info_of(reading)->access_token, text);
}

static const char *read_indicator(struct mcx_reading *reading, struct span text)
{
    bool raised;
    if (!span_to_bool(text, &raised))
        return "is not true or false";
    info_of(reading)->emergency |= raised;
    return NULL;
}

static const struct mcx_rule info_rules[] = {
    {MCX_NAME("*-Params")},
    {MCX_NAME("*-calling-user-id"), .value = read_calling_user, .wrapper = "*"},
    {MCX_NAME("*-client-id"), .value = read_client_id, .wrapper = "*"},
    {MCX_NAME("*-access-token"), .value = read_access_token, .wrapper = "*"},
    {MCX_NAME("functional-alias-URI"), .value = read_alias, .wrapper = "*"},
    {MCX_NAME("location-of-functional-alias-URI"), .value = read_sought_alias, .wrapper = "*"},
    {MCX_NAME("emergency-ind"), .value = read_indicator, .wrapper = "*"},
    {MCX_NAME("alert-ind"), .value = read_indicator, .wrapper = "*"},
    {MCX_NAME("imminentperil-ind"), .value = read_indicator, .wrapper = "*"},
    {.name = {0}},
};

void mcx_info_read(struct mcx_info *info, const struct mcx_document *document)
{
    struct info_reading reading = {{.document = document, .arena = document->reader->arena}, info};
    mcx_read(&reading.base, document->root, info_rules);
    mcx_losses_add(&info->losses, reading.base.losses);
}

static void add_user(struct xml_node *parameters, const char *service, const char *name,
                     const char *id)
{
    struct arena *arena = parameters->arena;
    xml_node_add_text(
        xml_node_add_sensitive(parameters, arena_printf(arena, "%s-%s", service, name)),
        arena_printf(arena, "%sURI", service), id);
}

struct xml_node *mcx_info_write(struct arena *arena, const struct mcx_service *service,
                                const char *target, const char *calling_user)
{
    struct xml_node *root = xml_node_new(arena, service, MCX_INFO_BODY);
    struct xml_node *parameters =
        xml_node_add(root, arena_printf(arena, "%s-Params", service->name));
    add_user(parameters, service->name, "request-uri", target);
    if (calling_user)
        add_user(parameters, service->name, "calling-user-id", calling_user);
    return root;
}
