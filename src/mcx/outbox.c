#include "mcx/outbox.h"

static struct sip_part part_of(const struct mcx_service *service, enum mcx_body kind,
                               const struct draft *root)
{
    struct buf text = {0};
    buf_add_text(&text, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>");
    draft_write(&text, root);
    struct sip_part part = {
        .type = service->bodies[kind].type,
        .content = {arena_memdup(root->arena, text.data, text.length), text.length},
    };
    buf_free(&text);
    return part;
}

/* The one place where drafts become bytes. */
static struct sip_body seal(const struct mcx_letter *letter, struct arena *arena)
{
    struct sip_part parts[MCX_BODY_KINDS];
    size_t count = 0;
    if (letter->info)
        parts[count++] = part_of(letter->route.service, MCX_INFO_BODY, letter->info);
    parts[count++] = part_of(letter->route.service, MCX_LOCATION_BODY, letter->location);
    if (count == 1)
        return (struct sip_body){parts[0].type, parts[0].content};
    return sip_body_join((struct sip_parts){parts, count}, arena);
}

static const char *accept_contact(const struct mcx_letter *letter, struct arena *arena)
{
    const struct mcx_service *service = letter->route.service;
    if (letter->purpose == MCX_REPORT)
        return arena_printf(arena, "*;%s;require;explicit", service->feature_tag);
    return arena_printf(arena, "*;+g.3gpp.icsi-ref=\"%s\";require;explicit", service->icsi_ref);
}

void mcx_send(const struct mcx_outbox *outbox, const struct mcx_letter *letter,
              sip_outcome_handler *done, void *arg)
{
    struct arena *arena = letter->location->arena;
    const struct sip_field fields[] = {
        {"Accept-Contact", accept_contact(letter, arena)},
        {"P-Asserted-Identity", arena_printf(arena, "<%s>", outbox->uri)},
        {"P-Asserted-Service", letter->route.service->icsi},
    };
    const struct sip_outgoing request = {
        .method = "MESSAGE",
        .uri = letter->uri,
        .from = outbox->uri,
        .fields = {fields, COUNT_OF(fields)},
        .body = seal(letter, arena),
        .proxy = outbox->proxy,
        .flow = letter->route.flow,
        .guarded = letter->is_callback,
    };
    struct fault fault;
    if (sip_client_send(outbox->stack, &request, done, arg, &fault) != STATUS_OK) {
        const char *cause =
            *fault.field ? arena_printf(arena, "%s %s", fault.field, fault.text) : fault.text;
        done(arg, &(struct sip_outcome){503, .cause = cause});
    }
}
