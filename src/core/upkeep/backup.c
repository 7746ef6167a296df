#include "core/admin/backup.h"

#include "core/audit.h"
#include "core/users/rights.h"
#include "store/store.h"

static void on_copied(void *call, enum status status, time_ms now)
{
    call_finish(call, status, now);
}

enum status backup_make(struct core *core, struct call *call, const char *path)
{
    enum status status = rights_require_role(core, call, ROLE_ADMIN, "backup");
    if (status != STATUS_OK)
        return status;
    audit_note(core, call, "backup", STRINGS(AUDIT_EVERYONE), NULL);
    core->store->operations->back_up(core->store, arena_strdup(&call->arena, path), &call->fault,
                                     (struct store_callback){on_copied, call});
    return STATUS_PENDING;
}
