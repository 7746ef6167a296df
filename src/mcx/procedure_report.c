#include "core/clients/senders.h"
#include "mcx/cell.h"
#include "mcx/procedure.h"
#include "mcx/report_reader.h"

struct batch {
    struct report *reports;
    size_t count;
    bool emergency; /* any of them is one */
    bool encrypted; /* a value of any of them could not be decrypted */
};

/* A server may gather the reports of many users; its info body speaks of the calling user alone. */
static bool info_applies(const struct mcx_info *info, const struct location *location,
                         const struct principal *who)
{
    return who->role != ROLE_SERVER || !location->ids.count || !info->calling_user ||
           text_equals(location->ids.items[0], info->calling_user);
}

/* Every user that the message names is passed on, so that core sees one who is not the sender. */
static void add_info(struct location *location, const struct mcx_info *info, struct arena *arena)
{
    if (info->calling_user && !strings_contain(location->ids, info->calling_user))
        strings_add(&location->ids, arena, info->calling_user);
    if (info->alias && !location->aliases.count)
        strings_add(&location->aliases, arena, info->alias);
    if (info->client_id)
        location->ue = info->client_id;
    location->emergency |= info->emergency;
}

/*
 * A server's access network is not its users'. Nor may the header rescue a routine report whose
 * values were all unreadable: its sender must hear of that.
 */
static bool takes_cell_from_header(const struct location *location, struct mcx_losses losses,
                                   const struct principal *who)
{
    if (location->network.ecgi || location->network.ncgi || who->role == ROLE_SERVER)
        return false;
    return !losses.count || location->emergency || location->position;
}

static void add_report(struct batch *batch, const struct mcx_message *message,
                       const struct principal *who, const struct mcx_document *document,
                       const struct xml_element *element)
{
    struct arena *arena = message->reader.arena;
    batch->reports = arena_extend(arena, batch->reports, batch->count, sizeof *batch->reports);
    struct report *report = &batch->reports[batch->count++];
    struct location *location = &report->location;

    struct mcx_losses losses = mcx_report_read(location, document, element);
    location->ue = message->ue;
    if (info_applies(&message->info, location, who)) {
        add_info(location, &message->info, arena);
        mcx_losses_add(&losses, message->info.losses);
    }
    if (message->broken_part)
        mcx_losses_add(&losses, (struct mcx_losses){.count = 1, .cause = message->broken_part});
    if (message->is_suspect)
        mcx_losses_add(&losses, (struct mcx_losses){.count = 1, .cause = "the signature is bad"});
    if (takes_cell_from_header(location, losses, who))
        cell_from_access_network(&location->network, message->request->message.fields, arena);

    report->unreadable = losses.count;
    report->unreadable_cause = losses.cause;
    if (losses.encrypted && location->emergency && !location->position)
        report->emergency_cause = "the report could not be decrypted";
    report->origin = message->request->origin;
    report->overtaken = message->request->overtaken;
    if (who->role != ROLE_SERVER)
        report->address = (struct client_address){
            CHANNEL_SIP,
            mcx_route_text(message->routes, document->service, &message->request->flow),
            message->identity};
    batch->emergency |= location->emergency;
    batch->encrypted |= losses.encrypted;
}

void mcx_take_reports(struct core *core, struct mcx_exchange *exchange,
                      const struct mcx_message *message)
{
    struct call *call = &exchange->call;
    struct batch batch = {0};
    for (size_t i = 0; i < message->location_count; i++) {
        const struct mcx_document *document = &message->locations[i];
        XML_FOR_EACH (element, document->root) {
            if (mcx_document_names(document, element, "Report"))
                add_report(&batch, message, &call->who, document, element);
        }
    }

    /* An emergency is stored with whatever could be read. */
    if (!batch.emergency && message->is_stranger && !senders_is_in_emergency(core, call->who.id))
        mcx_exchange_finish(exchange, STATUS_NOT_FOUND);
    else if (!batch.emergency && message->is_suspect)
        mcx_exchange_refuse(exchange, MCX_BAD_SIGNATURE);
    else if (!batch.emergency && message->broken_part)
        mcx_exchange_finish(
            exchange, fault_set(&call->fault, STATUS_INVALID, NULL, "%s", message->broken_part));
    else if (!batch.emergency && batch.encrypted)
        mcx_exchange_refuse(exchange, MCX_CANNOT_DECRYPT);
    else
        mcx_exchange_finish(exchange,
                            reports_submit(core->reports, call, batch.reports, batch.count));
}
