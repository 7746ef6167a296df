#include "api/native/user_config.h"

#include "core/id.h"

#define NAMESPACE "urn:3gpp:mcs:location-user-config:1.0"

#define refuse(reading, element, format, ...)                                                   \
    fault_set((reading)->fault, STATUS_INVALID, NULL, "line %u: <%s> " format, (element)->line, \
              (element)->name.data, ##__VA_ARGS__)

struct reading {
    struct arena *arena;
    struct fault *fault;
    struct user_rights rights;
    struct targets sharing;
    const struct xml_element *any_group; /* an action that allows every group */
};

/* Whom a rule is about. */
struct match {
    struct strings ids;
    bool anyone;
    const struct xml_element *obstacle; /* a condition that rights cannot express */
};

static bool is(const struct xml_element *element, const char *name)
{
    return span_equals_nocase(element->name, name);
}

static const char *copy_trimmed(struct arena *arena, struct span text)
{
    text = span_trim(text);
    return text.length ? arena_strndup(arena, text.data, text.length) : "";
}

static void match_identity(struct match *match, const struct xml_element *identity,
                           struct arena *arena)
{
    XML_FOR_EACH (child, identity) {
        if (is(child, "one") && xml_attribute(child, "id").length)
            strings_add(&match->ids, arena, copy_trimmed(arena, xml_attribute(child, "id")));
        else if (is(child, "many") && !child->children && !xml_attribute(child, "domain").length)
            match->anyone = true;
        else
            match->obstacle = child;
    }
}

/* A rule without conditions is about anyone. */
static struct match match_of(const struct xml_element *rule, struct arena *arena)
{
    struct match match = {0};
    size_t count = 0;
    XML_FOR_EACH (part, rule) {
        if (!is(part, "conditions"))
            continue;
        XML_FOR_EACH (condition, part) {
            if (count++ == 0 && is(condition, "identity"))
                match_identity(&match, condition, arena);
            else
                match.obstacle = condition;
        }
    }
    match.anyone |= count == 0;
    return match;
}

static void add_all(struct strings *list, struct strings more, struct arena *arena)
{
    STRINGS_FOR_EACH (id, more)
        strings_add(list, arena, id);
}

static void allow_users(struct targets *targets, const struct match *match, struct arena *arena)
{
    add_all(&targets->ids, match->ids, arena);
    targets->all |= match->anyone;
}

enum action { LOCATE_USERS, LOCATE_GROUPS, CONFIGURE_USERS, SHARE, SUBSCRIBE };

static const char *const action_names[] = {
    [LOCATE_USERS] = "allow-request-location-of-users",
    [LOCATE_GROUPS] = "allow-request-location-of-groups",
    [CONFIGURE_USERS] = "allow-change-location-configuration-of-users",
    [SHARE] = "allow-to-share-location-information",
    [SUBSCRIBE] = "allow-subscription-on-location-information",
    NULL,
};

/* RFC 4745 10.2: rules only ever add, so "false" takes nothing from another rule's "true". */
static enum status take_action(struct reading *reading, const struct xml_element *element,
                               const struct match *match)
{
    const int action = text_index(action_names, element->name.data);
    bool allowed = false;
    if (action >= 0 && !span_to_bool(element->text, &allowed))
        return refuse(reading, element, "must be true or false");
    if (!allowed)
        return STATUS_OK;
    if (match->obstacle)
        return refuse(reading, match->obstacle,
                      "cannot be imported: the only condition is one <identity>, of <one id> "
                      "elements or a bare <many>");
    switch ((enum action)action) {
    case LOCATE_USERS:
        allow_users(&reading->rights.locate, match, reading->arena);
        break;
    case LOCATE_GROUPS:
        add_all(&reading->rights.locate.groups, match->ids, reading->arena);
        if (match->anyone)
            reading->any_group = element;
        break;
    case CONFIGURE_USERS:
        allow_users(&reading->rights.configure, match, reading->arena);
        break;
    case SHARE:
        allow_users(&reading->sharing, match, reading->arena);
        break;
    case SUBSCRIBE:
        reading->rights.subscribe = true;
        break;
    }
    return STATUS_OK;
}

static enum status take_rule(struct reading *reading, const struct xml_element *rule)
{
    const struct match match = match_of(rule, reading->arena);
    XML_FOR_EACH (part, rule) {
        if (!is(part, "actions"))
            continue;
        XML_FOR_EACH (action, part) {
            if (take_action(reading, action, &match) != STATUS_OK)
                return STATUS_INVALID;
        }
    }
    return STATUS_OK;
}

static enum status take_rules(struct reading *reading, const struct xml_element *root)
{
    XML_FOR_EACH (set, root) {
        if (!is(set, "ruleset"))
            continue;
        XML_FOR_EACH (rule, set) {
            if (is(rule, "rule") && take_rule(reading, rule) != STATUS_OK)
                return STATUS_INVALID;
        }
    }
    if (reading->any_group && !reading->rights.locate.all)
        return refuse(reading, reading->any_group,
                      "must name its groups, unless every user may be located");
    return STATUS_OK;
}

static enum status take_ids(const struct reading *reading, const struct xml_element *root,
                            struct user *user)
{
    struct strings others = {0};
    add_all(&others, user->other_ids, reading->arena);
    bool names_anyone = false, names_user = false;
    XML_FOR_EACH (child, root) {
        if (!is(child, "mc-service-id"))
            continue;
        const char *id = copy_trimmed(reading->arena, child->text);
        const char *complaint = *id ? id_canonicalise(reading->arena, &id) : "must not be empty";
        if (complaint)
            return refuse(reading, child, "%s", complaint);
        if (others.count >= PERSON_MAX_IDS)
            return refuse(reading, child, "is past the %d IDs of one user", PERSON_MAX_IDS);
        bool known = text_equals(id, user->id) || strings_contain(user->other_ids, id);
        if (!known && !strings_contain(others, id))
            strings_add(&others, reading->arena, id);
        names_anyone = true;
        names_user |= known;
    }
    if (names_anyone && !names_user)
        return refuse(reading, root, "is another user's: no <mc-service-id> is %s", user->id);
    user->other_ids = others;
    return STATUS_OK;
}

enum status user_config_apply(struct user *user, const struct xml_element *root,
                              struct arena *arena, struct fault *fault)
{
    struct reading *reading = arena_alloc(arena, sizeof *reading);
    *reading = (struct reading){arena, fault};
    if (!is(root, "location-user-configuration-data") ||
        (root->namespace && !text_equals(root->namespace, NAMESPACE)))
        return refuse(reading, root, "must be <location-user-configuration-data> of " NAMESPACE);
    if (take_rules(reading, root) != STATUS_OK || take_ids(reading, root, user) != STATUS_OK)
        return STATUS_INVALID;
    if (user->rights) {
        reading->rights.history = user->rights->history;
        reading->rights.label = user->rights->label;
        reading->rights.acknowledge = user->rights->acknowledge;
        reading->rights.history_since_joining = user->rights->history_since_joining;
    }
    user->rights = &reading->rights;
    user->shares_with = &reading->sharing;
    return STATUS_OK;
}
