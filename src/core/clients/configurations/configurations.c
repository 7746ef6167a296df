/* What callers may do to configurations. configuration_table.c holds them. */
#include "core/audit.h"
#include "core/clients/client_addresses.h"
#include "core/clients/configurations/area_triggers.h"
#include "core/clients/configurations/configuration_table.h"
#include "core/clients/configurations/merge.h"
#include "core/feeds/subscriptions.h"
#include "core/input.h"
#include "core/users/memberships.h"
#include "core/users/owners.h"

static enum status validate_section(const struct core *core, struct call *call, const char *name,
                                    struct reporting *section)
{
    struct validation validation = {&call->arena, &core->settings->limits, &call->fault};
    enum status status = section ? reporting_validate(section, &validation) : STATUS_OK;
    if (status != STATUS_OK)
        fault_within(&call->fault, "%s", name);
    return status;
}

static enum status check_rights(struct core *core, struct call *call, const char *action,
                                const struct configuration *configuration)
{
    struct clearance caller;
    clearance_init(&caller, core, &call->who);
    if (!clearance_has_right(&caller, RIGHT_CONFIGURE))
        return audit_forbid(core, call, action,
                            targets_expand(core, &configuration->targets, &call->arena),
                            rights_explain(&call->who, RIGHT_CONFIGURE, NULL, &call->arena));
    STRINGS_FOR_EACH (id, configuration->targets.ids) {
        if (!configuration->skip_forbidden && !clearance_allows_id(&caller, RIGHT_CONFIGURE, id))
            return rights_forbid(core, call, RIGHT_CONFIGURE, action, id);
    }
    rights_note_refused(core, call, RIGHT_CONFIGURE, action, &configuration->targets);
    return STATUS_OK;
}

static enum status check_callback(struct core *core, struct call *call, const char *action,
                                  const struct configuration *configuration)
{
    if (!configuration->callback)
        return STATUS_OK;
    enum status status = subscriptions_check_callback(core->subscriptions, configuration->dialect,
                                                      configuration->callback, &call->fault);
    if (status == STATUS_FORBIDDEN)
        audit_refusal(core, call, action, NOBODY, call->fault.text);
    return status;
}

static enum status validate(struct core *core, struct call *call, const char *action,
                            const struct configuration *input, struct configuration *valid)
{
    enum status status = input_validate(core, call, &whole_configuration_schema, input, valid);
    if (status == STATUS_OK)
        status = targets_check(core, call, "targets", &valid->targets);
    valid->owner = call->who;
    if (status == STATUS_OK)
        status = area_triggers_build(core, valid, &call->arena, &call->fault);
    if (status == STATUS_OK)
        status = validate_section(core, call, "normal", &valid->normal);
    if (status == STATUS_OK)
        status = validate_section(core, call, "emergency", (struct reporting *)valid->emergency);
    if (status == STATUS_OK)
        status = expiry_validate(call, valid->expires_at);
    if (status == STATUS_OK)
        status = check_rights(core, call, action, valid);
    if (status == STATUS_OK)
        status = check_callback(core, call, action, valid);
    return status == STATUS_OK ? journal_admit(core->journal, URGENCY_ROUTINE, &call->fault)
                               : status;
}

/* A copy without the callback's secret, which no caller may read back. */
static const struct configuration *without_secret(struct call *call,
                                                  const struct configuration *held)
{
    struct configuration *copy = arena_memdup(&call->arena, held, sizeof *held);
    copy->secret = NULL;
    return copy;
}

static enum status store(struct configurations *configurations, struct call *call,
                         const char *action, struct configuration *configuration,
                         const struct configuration **stored)
{
    struct core *core = configurations->core;
    configuration->skip_forbidden = false;
    *stored =
        without_secret(call, schema_copy(&whole_configuration_schema, configuration, &call->arena));
    configurations_write(configurations, configuration);
    targets_audit(core, call, action, &configuration->targets, configuration->id);
    return journal_await(core->journal, call);
}

bool configurations_may_own(const struct core *core, const struct principal *who, size_t count)
{
    return who->role != ROLE_USER || count <= core->settings->limits.subscriptions_per_principal;
}

static enum status create_as(struct configurations *configurations, struct call *call,
                             const char *id, const struct configuration *configuration,
                             const struct configuration **stored)
{
    static const char action[] = "configuration.create";
    struct core *core = configurations->core;
    struct configuration valid;
    enum status status = validate(core, call, action, configuration, &valid);
    if (status != STATUS_OK)
        return status;
    size_t own = call->who.role == ROLE_USER
                     ? multimap_get(&configurations->by_user, call->who.id).count
                     : 0;
    if (!configurations_may_own(core, &call->who, own + 1))
        return audit_forbid(core, call, action, NOBODY, "the caller has too many configurations");
    if (configurations->held.count >= core->settings->limits.records)
        return fault_set(&call->fault, STATUS_BUSY, NULL, "there are too many configurations");
    valid.id = id;
    valid.created_at = call->now;
    return store(configurations, call, action, &valid, stored);
}

enum status configurations_create(struct configurations *configurations, struct call *call,
                                  const struct configuration *configuration,
                                  const struct configuration **stored)
{
    return create_as(configurations, call, id_invent(&call->arena, 'c'), configuration, stored);
}

/* `configuration` may be NULL. */
static enum status check_owner(struct core *core, struct call *call, const char *action,
                               const struct configuration *configuration)
{
    struct clearance caller;
    clearance_init(&caller, core, &call->who);
    if (configuration && clearance_owns(&caller, &configuration->owner))
        return STATUS_OK;
    if (configuration)
        audit_refusal(core, call, action, NOBODY, configuration->id);
    return fault_set(&call->fault, STATUS_NOT_FOUND, "id", "there is no such configuration");
}

static enum status find_to_change(struct configurations *configurations, struct call *call,
                                  const char *action, const char *id,
                                  const struct configuration **found)
{
    *found = configurations_newest(configurations, id);
    enum status status = check_owner(configurations->core, call, action, *found);
    if (status == STATUS_OK && text_equals(id, DEFAULT_CONFIGURATION_ID))
        return fault_set(&call->fault, STATUS_CONFLICT, "id",
                         "the default is changed in the configuration file");
    return status;
}

enum status configurations_update(struct configurations *configurations, struct call *call,
                                  const char *id, const struct configuration *configuration,
                                  const struct configuration **stored)
{
    static const char action[] = "configuration.change";
    const struct configuration *old;
    struct configuration valid;
    enum status status = find_to_change(configurations, call, action, id, &old);
    if (status == STATUS_OK && !text_equals(old->dialect, configuration->dialect))
        return fault_set(&call->fault, STATUS_CONFLICT, "id",
                         "this configuration was made through another API");
    if (status == STATUS_OK)
        status = validate(configurations->core, call, action, configuration, &valid);
    if (status != STATUS_OK)
        return status;
    valid.id = old->id;
    valid.owner = configuration_is_ownerless(configurations->core, old) ? call->who : old->owner;
    valid.created_at = old->created_at;
    valid.secret = valid.secret ? valid.secret : old->secret;
    return store(configurations, call, action, &valid, stored);
}

bool configuration_is_ownerless(const struct core *core, const struct configuration *configuration)
{
    return (configuration->callback || owner_is_nameless(&configuration->owner)) &&
           owner_is_lost(core, &configuration->owner);
}

size_t configurations_count_ownerless(const struct configurations *configurations)
{
    size_t count = 0;
    const struct held_configuration *held;
    TABLE_FOR_EACH (held, &configurations->held)
        count += configuration_is_ownerless(configurations->core, held->configuration);
    return count;
}

enum status configurations_hand_over(struct configurations *configurations, struct call *call,
                                     const char *id, const char *token_id)
{
    static const char action[] = "configuration.change";
    struct core *core = configurations->core;
    const struct configuration *old;
    enum status status = rights_require_role(core, call, ROLE_ADMIN, action);
    if (status == STATUS_OK)
        status = find_to_change(configurations, call, action, id, &old);
    if (status != STATUS_OK)
        return status;
    struct configuration *handed = schema_copy(&whole_configuration_schema, old, &call->arena);
    status = owner_hand_over(core, call, token_id, RIGHT_CONFIGURE, &handed->owner);
    if (status == STATUS_OK)
        status = journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
    if (status != STATUS_OK)
        return status;
    configurations_write(configurations, handed);
    targets_audit(core, call, action, &handed->targets,
                  arena_printf(&call->arena, "%s, handed to %s", id, token_id));
    return journal_await(core->journal, call);
}

const char *configurations_id_of(struct call *call, const char *dialect, const char *key)
{
    return id_derive(&call->arena, 'c',
                     STRINGS(role_names[call->who.role], call->who.id ? call->who.id : "",
                             dialect ? dialect : "", key));
}

enum status configurations_put(struct configurations *configurations, struct call *call,
                               const char *key, const struct configuration *configuration,
                               const struct configuration **stored)
{
    const char *id = configurations_id_of(call, configuration->dialect, key);
    if (configurations_newest(configurations, id))
        return configurations_update(configurations, call, id, configuration, stored);
    return create_as(configurations, call, id, configuration, stored);
}

enum status configurations_cancel(struct configurations *configurations, struct call *call,
                                  const char *id)
{
    static const char action[] = "configuration.cancel";
    const struct configuration *old;
    enum status status = find_to_change(configurations, call, action, id, &old);
    if (status != STATUS_OK)
        return status;
    targets_audit(configurations->core, call, action, &old->targets, id);
    configurations_erase(configurations, id);
    return journal_await(configurations->core->journal, call);
}

static bool asks_for_anything(const struct configuration_request *request,
                              const struct reporting *section)
{
    return section->report || section->triggers.count ||
           (section->min_interval && !request->always_has_interval);
}

enum status configurations_take_request(struct configurations *configurations, struct call *call,
                                        const struct configuration_request *request)
{
    const char *id = configurations_id_of(call, request->base.dialect, request->key);
    const struct configuration *old = configurations_newest(configurations, id), *stored;
    struct configuration wanted = request->base;
    struct reporting emergency = request->asked->emergency;
    wanted.normal = request->asked->normal;
    wanted.store_history = request->asked->store_history;
    if (old && request->asked->scope == SCOPE_UPDATE) {
        wanted.normal = reporting_updated(&old->normal, &wanted.normal, &call->arena);
        if (old->emergency)
            emergency = reporting_updated(old->emergency, &emergency, &call->arena);
        wanted.store_history |= old->store_history;
    }
    wanted.emergency = asks_for_anything(request, &emergency) ? &emergency : NULL;
    if (wanted.emergency || asks_for_anything(request, &wanted.normal))
        return configurations_put(configurations, call, request->key, &wanted, &stored);
    return old ? configurations_cancel(configurations, call, id) : STATUS_OK;
}

/* Removes `names` from the list, and returns true if it held any. */
static bool remove_names(struct strings *list, struct strings names, struct arena *arena)
{
    struct strings kept = {0};
    STRINGS_FOR_EACH (name, *list) {
        if (!strings_contain(names, name))
            strings_add(&kept, arena, name);
    }
    bool removed = kept.count < list->count;
    *list = kept;
    return removed;
}

static bool is_member_list(const struct core *core, const char *name)
{
    return memberships_count(core->groups, name) || memberships_count(core->aliases, name);
}

/* Excepts a user whom the remaining targets still reach. True if that is a change. */
static bool add_exception(const struct core *core, struct configuration *configuration,
                          const struct person *person, struct arena *arena)
{
    struct targets lists = configuration->targets;
    lists.ids = NOBODY; /* the user's own have been removed, so they need no sorting */
    struct target_set *targets = target_set_new(&lists);
    bool reached = target_set_holds(core, targets, person);
    free(targets);
    /* remove_names also copies the list into `arena`, which strings_add needs. */
    bool was_excepted = remove_names(&configuration->except, person_ids(person), arena);
    if (reached || was_excepted)
        strings_add(&configuration->except, arena, person->ids[0]);
    return reached && !was_excepted;
}

/* `person` is NULL if the target is a group or an alias. True if the configuration changes. */
static bool cancel_within(struct configurations *configurations, const struct configuration *old,
                          const char *target, const struct person *person)
{
    struct arena arena = {0};
    struct configuration rest = *old;
    bool changed = remove_names(&rest.targets.groups, STRINGS(target), &arena);
    changed |= remove_names(&rest.targets.aliases, STRINGS(target), &arena);
    changed |=
        remove_names(&rest.targets.ids, person ? person_ids(person) : STRINGS(target), &arena);
    changed |= person && add_exception(configurations->core, &rest, person, &arena);
    if (targets_are_empty(&rest.targets))
        configurations_erase(configurations, rest.id);
    else if (changed)
        configurations_write(configurations, &rest);
    arena_free(&arena);
    return changed;
}

static size_t names_in(const struct configuration *configuration)
{
    return targets_count(&configuration->targets) + configuration->except.count;
}

/* A commit is applied in one piece, so it takes configurations only up to this many names. */
enum { MOST_NAMES_IN_A_COMMIT = 4000, NAMES_FOR_A_RECORD = 10 };

/* In its call's arena. */
struct cancelling {
    struct configurations *configurations;
    struct call *call;
    const char *target;
    struct strings left; /* the IDs of the caller's configurations */
    size_t *count;
};

static enum status cancel_part(void *arg)
{
    struct cancelling *cancelling = arg;
    struct core *core = cancelling->configurations->core;
    struct call *call = cancelling->call;
    struct strings *left = &cancelling->left;
    const char *target = cancelling->target;
    struct person person;
    people_find(core, target, &person);
    const struct person *user = is_member_list(core, target) ? NULL : &person;
    size_t changed = 0;
    for (size_t names = 0; left->count && names < MOST_NAMES_IN_A_COMMIT; left->count--) {
        const struct configuration *old =
            configurations_newest(cancelling->configurations, *left->items++);
        names += NAMES_FOR_A_RECORD + (old ? names_in(old) : 0);
        changed += old && cancel_within(cancelling->configurations, old, target, user);
    }
    *cancelling->count += changed;
    if (changed || !left->count)
        audit_note(core, call, "configuration.cancel", STRINGS(target),
                   arena_printf(&call->arena, "taken out of %zu", changed));
    if (!left->count)
        return journal_await(core->journal, call);
    return journal_continue(core->journal, call, cancel_part, cancelling);
}

enum status configurations_cancel_for(struct configurations *configurations, struct call *call,
                                      const char *target, size_t *count)
{
    struct core *core = configurations->core;
    struct arena *arena = &call->arena;
    *count = 0;
    enum status status = id_validate(core, call, "target", &target);
    if (status == STATUS_OK)
        status = journal_admit(core->journal, URGENCY_ROUTINE, &call->fault);
    if (status != STATUS_OK)
        return status;
    struct clearance caller;
    clearance_init(&caller, core, &call->who);
    struct cancelling cancelling = {configurations, call, arena_strdup(arena, target),
                                    .count = count};
    struct keyed_records all = collection_all_newest(&configurations->collection, arena);
    for (size_t i = 0; i < all.count; i++) {
        const struct configuration *old = all.items[i].record;
        if (clearance_owns(&caller, &old->owner) && !text_equals(old->id, DEFAULT_CONFIGURATION_ID))
            strings_add(&cancelling.left, arena, arena_strdup(arena, old->id));
    }
    return cancel_part(arena_memdup(arena, &cancelling, sizeof cancelling));
}

/* `found` may be NULL. */
static enum status show(struct core *core, struct call *call, const struct configuration *found,
                        const struct configuration **configuration)
{
    static const char action[] = "configuration.read";
    enum status status = check_owner(core, call, action, found);
    if (status != STATUS_OK)
        return status;
    *configuration = without_secret(call, found);
    targets_audit(core, call, action, &found->targets, found->id);
    return STATUS_OK;
}

enum status configurations_get(struct configurations *configurations, struct call *call,
                               const char *id, const struct configuration **configuration)
{
    return show(configurations->core, call, configurations_peek(configurations, id), configuration);
}

enum status configurations_get_newest(struct configurations *configurations, struct call *call,
                                      const char *id, const struct configuration **configuration)
{
    return show(configurations->core, call, configurations_newest(configurations, id),
                configuration);
}

struct search {
    struct clearance caller;
    struct configuration_filter filter;
    struct table reaching; /* the configurations that reach the filter's target as a user */
};

static bool is_sought(const void *item, void *arg)
{
    const struct held_configuration *held = item;
    const struct configuration *configuration = held->configuration;
    const struct search *search = arg;
    const char *target = search->filter.target, *dialect = search->filter.dialect;
    if (!clearance_owns(&search->caller, &configuration->owner) ||
        (dialect && !text_equals(dialect, configuration->dialect)))
        return false;
    return !target || strings_contain(configuration->targets.groups, target) ||
           strings_contain(configuration->targets.aliases, target) ||
           table_get(&search->reaching, held->id);
}

static void index_reaching(struct configurations *configurations, struct search *search,
                           struct arena *arena)
{
    struct person person;
    people_find(configurations->core, search->filter.target, &person);
    struct held_configurations reaching = configurations_reaching(configurations, &person, arena);
    for (size_t i = 0; i < reaching.count; i++)
        table_put(&search->reaching, (void *)reaching.items[i]);
}

/* A page is written in one piece, so it ends once it holds this many names. */
enum { MOST_NAMES_IN_A_PAGE = 20000 };

static void shorten_page(struct page *page)
{
    for (size_t i = 0, names = 0; i + 1 < page->count; i++) {
        const struct held_configuration *held = page->items[i];
        names += names_in(held->configuration);
        if (names >= MOST_NAMES_IN_A_PAGE)
            *page = (struct page){page->items, i + 1, held->id};
    }
}

enum status configurations_list(struct configurations *configurations, struct call *call,
                                struct configuration_filter filter, struct page_request request,
                                struct page *page)
{
    struct core *core = configurations->core;
    if (filter.target && id_validate(core, call, "target", &filter.target) != STATUS_OK)
        return STATUS_INVALID;
    struct search search = {.filter = filter};
    clearance_init(&search.caller, core, &call->who);
    if (filter.target)
        index_reaching(configurations, &search, &call->arena);
    *page = table_page(&configurations->held, &call->arena, request, is_sought, &search);
    table_free(&search.reaching, NULL);
    shorten_page(page);
    for (size_t i = 0; i < page->count; i++) {
        const struct held_configuration *held = page->items[i];
        page->items[i] = without_secret(call, held->configuration);
    }
    audit_note(core, call, "configuration.read",
               STRINGS(filter.target ? filter.target : AUDIT_EVERYONE), NULL);
    return STATUS_OK;
}

enum status configurations_fetch(struct configurations *configurations, struct call *call,
                                 const char *user, enum channel_kind channel,
                                 const struct client_configuration **merged)
{
    static const char action[] = "configuration.fetch";
    struct core *core = configurations->core;
    user = user ? user : call->who.id;
    if (id_validate(core, call, "user", &user) != STATUS_OK)
        return STATUS_INVALID;
    struct clearance caller;
    struct person person;
    clearance_init(&caller, core, &call->who);
    people_find(core, user, &person);
    if (!clearance_speaks_for(&caller, STRINGS(user)) &&
        !clearance_allows(&caller, RIGHT_CONFIGURE, &person))
        return rights_forbid(core, call, RIGHT_CONFIGURE, action, user);
    const struct channel *attached = client_addresses_channel(core->addresses, channel);
    struct merge *merge = merge_new(configurations_applying(configurations, &person, &call->arena),
                                    attached ? &attached->wire : &boundless_wire);
    *merged = schema_copy(&client_configuration_schema, &merge->client, &call->arena);
    merge_free(merge);
    audit_note(core, call, action, STRINGS(user), NULL);
    return STATUS_OK;
}
