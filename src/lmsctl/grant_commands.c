/* Grants: rights for many users at once. */
#include "lmsctl/rights.h"
#include "lmsctl/session.h"
#include "lmsctl/terminal.h"

#define GRANT_FLAGS "grantee=to " RIGHT_FLAGS " expires=expiresAt note=note"

static const struct column grant_columns[] = {
    {"ID", "id"},
    {"TO", "to", cell_targets},
    {"RIGHTS", "rights", cell_rights},
    {"LOCATES", "rights.locate", cell_targets},
    {"EXPIRES", "expiresAt", cell_time},
    {"NOTE", "note"},
    {0},
};

static void warn_of_grantees(struct run *run)
{
    json_t *group;
    size_t i;
    json_array_foreach (json_at(run_option(run, "grantee"), "groups"), i, group) {
        if (rights_is_unknown(run, "groups", json_string_value(group)))
            terminal_note("lmsctl: lmsd has no group %s, so only a sign-in can claim it",
                          json_string_value(group));
    }
}

static bool send_grant(struct run *run)
{
    json_t *grant = session_call(run, run->command->method, run->path, run->input), *warning;
    size_t i;
    if (!grant)
        return false;
    json_array_foreach (json_at(grant, "warnings"), i, warning)
        terminal_note("lmsctl: warning: %s", json_text_at(warning, ""));
    if (!session_shows_json(run, grant)) {
        json_object_del(grant, "warnings");
        view_record(grant);
    }
    return true;
}

static bool give_grant(struct run *run)
{
    if (!send_grant(run))
        return false;
    warn_of_grantees(run);
    rights_warn_of_bare_groups(run, run_option(run, "grantee"));
    rights_warn_of_bare_groups(run, rights_all_targets(run, json_at(run->input, "rights")));
    return true;
}

static bool set_grant(struct run *run)
{
    if (!session_load(run, true))
        return false;
    if (!json_at(run->input, "to"))
        return run_fail(run, EXIT_USAGE,
                        "there is no grant %s, or it has expired: a new one needs --grantee",
                        run->operands.items[0]);
    return give_grant(run);
}

static bool widen_grant(struct run *run)
{
    return rights_load_and_add(run) && give_grant(run);
}

static bool narrow_grant(struct run *run)
{
    return rights_load_and_remove(run) && send_grant(run);
}

const struct command grant_commands[] = {
    {"grant list", "", "List the grants in force", "user=user claim=group limit", "GET", "/grants",
     run_list, grant_columns, .examples = "grant list --user sip:desk@mc.example.org"},
    {"grant show", "GRANT", "Show a grant", "", "GET", "/grants/{}", run_and_show,
     .examples = "grant show flood"},
    {"grant create", "", "Make a grant, whose ID the server chooses", GRANT_FLAGS, "POST",
     "/grants", give_grant,
     .examples = "grant create --grantee group:fire-desks --may-locate group:police --expires 8h"},
    {"grant set", "GRANT", "Make a grant, or change what is named", GRANT_FLAGS, "PUT",
     "/grants/{}", set_grant,
     .examples = "grant set fire --grantee group:fire-desks --may-locate group:fire\n"
                 "grant set flood --may-acknowledge none --expires 2026-12-21T18:00Z"},
    {"grant allow", "GRANT", "Add grantees or targets, and keep the rest",
     "grantee=to " TARGETED_RIGHT_FLAGS, "PUT", "/grants/{}", widen_grant,
     .examples = "grant allow flood --may-locate group:ambulance"},
    {"grant disallow", "GRANT", "Remove grantees or targets, and keep the rest",
     "grantee=to " TARGETED_RIGHT_FLAGS, "PUT", "/grants/{}", narrow_grant,
     .examples = "grant disallow flood --grantee group:rail-desks"},
    {"grant delete", "GRANT", "End a grant now", "", "DELETE", "/grants/{}", run_and_show,
     .examples = "grant delete flood"},
    {0},
};
