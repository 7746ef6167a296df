/* What a client's Configuration (TS 24.379 13.2.2A) and Request (13.2.3.2) have in common. */
#include "mcx/procedure.h"

#include "core/audit.h"
#include "core/input.h"
#include "core/users/rights.h"
#include "mcx/protection/encryption.h"

#include <string.h>

void mcx_asking_finish(struct mcx_exchange *exchange, enum status status,
                       const struct mcx_service *service, enum mcx_asking_warning warning)
{
    static const char *const texts[] = {
        [MCX_BAD_TARGET_LIST] = "invalid location request target client list",
        [MCX_MAY_NOT_REQUEST] = "user not authorized to request location information",
        [MCX_MAY_NOT_CONFIGURE] = "user not authorized to request location configuration changes",
    };
    if (status == STATUS_FORBIDDEN)
        fault_describe(&exchange->call.fault, NULL, "%u %s",
                       service->first_asking_warning + warning, texts[warning]);
    if (status == STATUS_BUSY)
        mcx_exchange_refuse(exchange, MCX_OVERLOADED);
    else
        mcx_exchange_finish(exchange, status);
}

bool mcx_asking_refuse_losses(struct mcx_exchange *exchange, struct mcx_losses losses)
{
    if (losses.encrypted)
        mcx_exchange_refuse(exchange, MCX_CANNOT_DECRYPT);
    else if (losses.count)
        mcx_exchange_finish(
            exchange, fault_set(&exchange->call.fault, STATUS_INVALID, NULL, "%s", losses.cause));
    return losses.count > 0;
}

static enum status find_element(struct mcx_asking *asking, const char *name,
                                const struct mcx_message *message, struct fault *fault)
{
    size_t count = 0;
    for (size_t i = 0; i < message->location_count; i++) {
        const struct mcx_document *document = &message->locations[i];
        XML_FOR_EACH (element, document->root) {
            count += mcx_document_names(document, element, "Request") ||
                     mcx_document_names(document, element, "Configuration");
            if (mcx_document_names(document, element, name))
                *asking = (struct mcx_asking){document, element};
        }
    }
    if (message->broken_part)
        return fault_set(fault, STATUS_INVALID, NULL, "%s", message->broken_part);
    if (count != 1)
        return fault_set(fault, STATUS_INVALID, NULL,
                         "a message may hold only one Request or Configuration");
    return STATUS_OK;
}

static enum status check_calling_user(struct core *core, struct call *call, const char *user)
{
    if (!user)
        return STATUS_OK;
    enum status status = id_validate(core, call, "calling-user-id", &user);
    struct clearance sender;
    clearance_init(&sender, core, &call->who);
    if (status == STATUS_OK && !clearance_speaks_for(&sender, STRINGS(user)))
        return audit_forbid(core, call, "sip.identify", STRINGS(user),
                            "the calling user is not the sender");
    return status;
}

/* RFC 4826. Lists may lie within lists. False if an entry fails XML protection. */
static bool add_entries(struct strings *ids, const struct xml_element *parent,
                        const struct mcx_reader *reader)
{
    XML_FOR_EACH (child, parent) {
        if (span_equals_nocase(child->name, "list") && !add_entries(ids, child, reader))
            return false;
        if (!span_equals_nocase(child->name, "entry"))
            continue;
        const char *id = encryption_read_uri(reader, xml_attribute(child, "uri"));
        if (!id)
            return false;
        strings_add(ids, reader->arena, id);
    }
    return true;
}

/* STATUS_UNAUTHENTICATED stands for a failure of XML protection. */
static enum status read_targets(struct targets *targets, struct core *core, struct call *call,
                                const struct mcx_message *message)
{
    const struct mcx_reader *reader = &message->reader;
    struct targets named = {0};
    for (size_t i = 0; i < message->parts.count; i++) {
        const struct sip_part *part = &message->parts.items[i];
        const struct xml_element *root;
        if (strcmp(part->type, MCX_RESOURCE_LISTS_TYPE) != 0)
            continue;
        if (xml_parse(&root, reader->parser, part->content, part->charset, reader->arena,
                      &call->fault) != STATUS_OK)
            return STATUS_INVALID;
        if (!add_entries(&named.ids, root, reader))
            return STATUS_UNAUTHENTICATED;
    }
    if (message->info.sought_alias)
        strings_add(&named.aliases, reader->arena, message->info.sought_alias);
    enum status status = input_validate(core, call, &targets_schema, &named, targets);
    return status == STATUS_OK ? targets_check(core, call, "targets", targets) : status;
}

bool mcx_asking_read(struct mcx_asking *asking, const char *name, struct core *core,
                     struct mcx_exchange *exchange, const struct mcx_message *message)
{
    struct call *call = &exchange->call;
    if (mcx_asking_refuse_losses(exchange, message->info.losses))
        return false;
    enum status status = find_element(asking, name, message, &call->fault);
    if (status == STATUS_OK)
        status = check_calling_user(core, call, message->info.calling_user);
    if (status != STATUS_OK) {
        mcx_exchange_finish(exchange, status);
        return false;
    }
    status = read_targets(&asking->targets, core, call, message);
    if (status == STATUS_UNAUTHENTICATED)
        mcx_exchange_refuse(exchange, MCX_CANNOT_DECRYPT);
    else if (status != STATUS_OK)
        mcx_asking_finish(exchange, STATUS_FORBIDDEN, asking->document->service,
                          MCX_BAD_TARGET_LIST);
    return status == STATUS_OK;
}
