#include "core/senders.h"

#include "core/audit.h"
#include "core/directory.h"
#include "core/id.h"
#include "core/people.h"

enum status senders_identify(struct core *core, struct call *call, const char *sip_identity,
                             struct arena *arena, const char **ue)
{
    const char *identity = sip_identity;
    enum status status = id_vet_in(core, arena, &call->fault, "P-Asserted-Identity", &identity);
    if (status != STATUS_OK)
        return status;
    if (strings_contain(core->settings->servers, identity)) {
        call->who = (struct principal){ROLE_SERVER, identity};
        *ue = NULL;
        return STATUS_OK;
    }
    const struct directory_entry *entry = directory_by_sip_identity(core->directory, identity);
    struct person person;
    people_find(core, entry ? entry->user.id : identity, &person);
    if (!people_admit(core, &person)) {
        audit_refusal(core, &(struct call){.who.id = identity, .now = call->now}, "sip.identify",
                      NOBODY, "the user is not known");
        return fault_set(&call->fault, STATUS_NOT_FOUND, NULL, "the user is not known");
    }
    call->who =
        (struct principal){ROLE_USER, entry ? arena_strdup(arena, entry->user.id) : identity};
    *ue = identity;
    return STATUS_OK;
}
