#include "lmsctl/rights.h"

#include "core/id.h"
#include "http/target.h"
#include "lmsctl/session.h"
#include "lmsctl/terminal.h"

/* The lists in a `targets`, with the prefix that each has on the command line. */
static const struct {
    const char *member, *prefix;
} lists[] = {{"ids", ""}, {"groups", "group:"}, {"aliases", "alias:"}};

static bool gives_something(json_t *right)
{
    return json_is_true(right) || json_object_size(right);
}

void cell_rights(struct buf *out, json_t *rights, time_ms now UNUSED)
{
    const char *name, *separator = "";
    json_t *value;
    json_object_foreach (rights, name, value) {
        if (!gives_something(value))
            continue;
        buf_printf(out, "%s%s", separator, name);
        separator = ", ";
    }
}

/* Where `acknowledge` is not given, it follows `locate`. */
static json_t *targets_at(json_t *holder, const char *place)
{
    json_t *targets = json_at(holder, place);
    return !targets && text_equals(place, "rights.acknowledge") ? json_at(holder, "rights.locate")
                                                                : targets;
}

/* Takes the ID, in any of its spellings, out of the list. False if it was not there. */
static bool take_out(struct run *run, json_t *list, const char *id)
{
    size_t before = json_array_size(list);
    id_canonicalise(&run->arena, &id);
    for (size_t i = before; i-- > 0;) {
        if (text_equals(json_string_value(json_array_get(list, i)), id))
            json_array_remove(list, i);
    }
    return json_array_size(list) < before;
}

/* Changes `held` by `given`. Returns NULL, or the target that stands in the way. */
typedef const char *targets_editor(struct run *run, json_t *held, json_t *given);

static const char *add_targets(struct run *run, json_t *held, json_t *given)
{
    if (json_at(given, "all"))
        json_set_at(held, "all", json_true());
    for (size_t kind = 0; kind < COUNT_OF(lists); kind++) {
        const char *member = lists[kind].member;
        json_t *id;
        size_t i;
        json_array_foreach (json_at(given, member), i, id) {
            if (!json_at(held, member))
                json_set_at(held, member, json_array());
            take_out(run, json_at(held, member), json_string_value(id));
            json_array_append(json_at(held, member), id);
        }
    }
    return NULL;
}

static const char *remove_targets(struct run *run, json_t *held, json_t *given)
{
    if (json_at(given, "all") && json_object_del(held, "all") != 0)
        return "all";
    for (size_t kind = 0; kind < COUNT_OF(lists); kind++) {
        json_t *id;
        size_t i;
        json_array_foreach (json_at(given, lists[kind].member), i, id) {
            if (!take_out(run, json_at(held, lists[kind].member), json_string_value(id)))
                return arena_printf(&run->arena, "%s%s", lists[kind].prefix, json_string_value(id));
        }
    }
    return NULL;
}

static bool load_and_edit(struct run *run, targets_editor *edit)
{
    json_t *changes = run->input;
    if (json_object_size(changes) == 0)
        return run_fail(run, EXIT_USAGE, "name a target, as in --may-locate group:fire");
    run->input = session_call(run, "GET", run->path, NULL);
    for (struct span rest = span_of(run->command->options); run->input && rest.length;) {
        struct span word = span_cut(&rest, ' '), option = span_cut(&word, '=');
        const char *place = arena_strndup(&run->arena, word.data, word.length);
        json_t *given = json_at(changes, place), *old = targets_at(run->input, place);
        if (!given)
            continue;
        if (json_object_size(given) == 0)
            return run_fail(run, EXIT_USAGE, "--%.*s: name a target", (int)option.length,
                            option.data);
        json_t *held = old ? json_deep_copy(old) : json_object();
        json_set_at(run->input, place, held);
        const char *absent = edit(run, held, given);
        if (absent)
            return run_fail(run, EXIT_NOT_FOUND, "--%.*s: %s is not named there; nothing changed",
                            (int)option.length, option.data, absent);
    }
    return run->input != NULL;
}

bool rights_load_and_add(struct run *run)
{
    return load_and_edit(run, add_targets);
}

bool rights_load_and_remove(struct run *run)
{
    return load_and_edit(run, remove_targets);
}

json_t *rights_all_targets(struct run *run, json_t *rights)
{
    json_t *sum = run_keep(run, json_object()), *targets;
    const char *name;
    json_object_foreach (rights, name, targets)
        add_targets(run, sum, targets);
    return sum;
}

/* The HTTP status, or 0 if there is no answer. */
static long look_up(struct run *run, const char *collection, const char *id)
{
    struct api_response response;
    const char *path =
        arena_printf(&run->arena, "/%s/%s", collection, http_percent_encode(&run->arena, id));
    return session_send_json(run, "GET", path, NULL, &response) ? response.code : 0;
}

bool rights_is_unknown(struct run *run, const char *collection, const char *id)
{
    return look_up(run, collection, id) == 404;
}

static void warn_of_unknown(struct run *run, json_t *targets, const char *collection,
                            const char *noun)
{
    json_t *id;
    size_t i;
    json_array_foreach (json_at(targets, collection), i, id) {
        if (rights_is_unknown(run, collection, json_string_value(id)))
            terminal_note("lmsctl: warning: there is no %s %s", noun, json_string_value(id));
    }
}

void rights_warn_of_bare_groups(struct run *run, json_t *targets)
{
    json_t *id;
    size_t i;
    json_array_foreach (json_at(targets, "ids"), i, id) {
        const char *name = json_string_value(id);
        if (look_up(run, "groups", name) == 200)
            terminal_note("lmsctl: warning: %s is taken as a user; for the group, write group:%s",
                          name, name);
    }
}

void rights_warn_of_unknown(struct run *run, json_t *targets)
{
    rights_warn_of_bare_groups(run, targets);
    warn_of_unknown(run, targets, "groups", "group");
    warn_of_unknown(run, targets, "aliases", "alias");
}

/* `holder` is a directory entry or a grant, and `source` the member that will name it. */
static void add_row(struct run *run, json_t *rows, const char *right, json_t *holder,
                    const char *source)
{
    json_t *value = targets_at(holder, arena_printf(&run->arena, "rights.%s", right));
    json_t *bound =
        text_equals(right, "history") ? json_at(holder, "rights.historySinceJoining") : NULL;
    if (gives_something(value))
        json_array_append_new(rows, json_pack("{ss sO* sO* sO sO*}", "right", right, "over",
                                              json_is_object(value) ? value : NULL, "sinceJoining",
                                              bound, source, json_at(holder, "id"), "expiresAt",
                                              json_at(holder, "expiresAt")));
}

/* A user needs no entry, so its absence gives an empty one. */
static json_t *fetch_entry(struct run *run)
{
    struct api_response response;
    const char *id = http_percent_encode(&run->arena, run->operands.items[0]);
    if (!session_send_json(run, "GET", arena_printf(&run->arena, "/users/%s", id), NULL, &response))
        return NULL;
    return response.code == 404 ? run_keep(run, json_object()) : session_result(run, &response);
}

bool run_user_rights(struct run *run)
{
    json_t *entry = fetch_entry(run), *grants = entry ? session_fetch_list(run, SIZE_MAX) : NULL;
    if (!grants)
        return false;
    json_t *rows = run_keep(run, json_array()), *grant;
    size_t i;
    STRINGS_FOR_EACH (
        right, STRINGS("locate", "history", "configure", "label", "acknowledge", "subscribe")) {
        add_row(run, rows, right, entry, "entry");
        json_array_foreach (json_at(grants, "items"), i, grant)
            add_row(run, rows, right, grant, "grant");
    }
    session_show_table(run, run_keep(run, json_pack("{sO}", "items", rows)), "items");
    return true;
}
