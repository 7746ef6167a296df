#include "core/selection.h"

#include "core/id.h"

static const struct field selection_fields[] = {
    {IDS_FIELD(struct selection, ids, "id")},
    {IDS_FIELD(struct selection, groups, "group")},
    {IDS_FIELD(struct selection, aliases, "alias")},
    {FIELD(struct selection, labels, "label", FIELD_TEXT), .list = true},
};
const struct schema selection_schema = {SCHEMA(struct selection, selection_fields)};

bool selection_is_empty(const struct selection *selection)
{
    struct targets targets = selection_targets(selection);
    return targets_are_empty(&targets) && selection->labels.count == 0;
}

struct targets selection_targets(const struct selection *selection)
{
    return (struct targets){selection->ids, selection->groups, selection->aliases};
}

bool selection_has_label(const struct selection *selection, const char *initial, const char *label)
{
    return (initial && strings_contain(selection->labels, initial)) ||
           (label && strings_contain(selection->labels, label));
}

bool selection_names_location(const struct selection *selection, const struct location *location)
{
    STRINGS_FOR_EACH (alias, location->aliases) {
        if (strings_contain(selection->aliases, alias))
            return true;
    }
    return selection_has_label(selection, location->initial_label, location->label);
}
