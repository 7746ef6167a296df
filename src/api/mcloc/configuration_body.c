#include "api/mcloc/configuration_json.h"

#include "api/mcloc/criteria.h"
#include "api/mcloc/names.h"
#include "api/mcloc/reading.h"
#include "core/id.h"

#include <jansson.h>

static const struct {
    enum report_item item;
    const char *name;
} selectors[] = {
    {REPORT_POSITION, "coordinate"},
    {REPORT_VELOCITY, "bearingAndSpeed"},
    {REPORT_SERVING_CELL, NAME_SELECT_ECGI},
    {REPORT_NEIGHBOUR_CELLS, NAME_SELECT_NEIGHBOUR_ECGI},
    {REPORT_SERVING_NR_CELL, NAME_SELECT_NCGI},
    {REPORT_NEIGHBOUR_NR_CELLS, NAME_SELECT_NEIGHBOUR_NCGI},
    {REPORT_MBMS_SA, "mbmsSaiId"},
    {REPORT_MBSFN_AREA, "mbsfnArea"},
    {REPORT_MBS_FSA, "nr5GmbsfsaArea"},
};

struct section {
    const char *info, *criteria;
};

static const struct section normal = {NAME_NORMAL_INFO, "triggeringCriteria"};
static const struct section emergency = {NAME_EMERGENCY_INFO, "emergencyTriggeringCriteria"};

static const char *const scope_names[] = {[SCOPE_FULL] = "FULL", [SCOPE_UPDATE] = "UPDATE", NULL};

#define HEAD(member, name, type) FIELD(struct client_configuration, member, name, type)

static const struct field head_fields[] = {
    {HEAD(requester, "mcServiceId", FIELD_TEXT), .tidy = id_tidy},
    {HEAD(scope, "configScope", FIELD_ENUM), .names = scope_names, .required = true},
    {HEAD(store_history, "historyReporting", FIELD_BOOL), .always = true},
    {HEAD(configuration_ids, NAME_CONFIGURATIONS, FIELD_TEXT), .list = true},
};
static const struct schema head_schema = {SCHEMA(struct client_configuration, head_fields)};

static const struct field info_fields[] = {
    {FIELD(struct reporting, min_interval, "minimumIntervalLength", FIELD_INT), .always = true,
     .max = INT32_MAX},
};
static const struct schema info_schema = {SCHEMA(struct reporting, info_fields)};

/* We do not know how TS 24.283 words an area, so the server watches them all. */
struct wire mcloc_wire(void)
{
    struct wire wire = {.triggers = criteria_trigger_bits()};
    for (size_t i = 0; i < COUNT_OF(selectors); i++)
        wire.report |= selectors[i].item;
    return wire;
}

static void write_info(struct buf *out, const char *name, const struct reporting *reporting)
{
    if (!reporting->report && !reporting->min_interval)
        return;
    json_begin_object(out, name);
    schema_write_members(out, &info_schema, reporting);
    for (size_t i = 0; i < COUNT_OF(selectors); i++) {
        if (reporting->report & selectors[i].item)
            json_put_bool(out, selectors[i].name, true);
    }
    json_end_object(out);
}

void mcloc_configuration_write(struct buf *out, const struct client_configuration *configuration)
{
    json_begin_object(out, NULL);
    schema_write_members(out, &head_schema, configuration);
    write_info(out, normal.info, &configuration->normal);
    criteria_write(out, normal.criteria, configuration->normal.triggers);
    write_info(out, emergency.info, &configuration->emergency);
    if (configuration->emergency.triggers.count)
        criteria_write(out, emergency.criteria, configuration->emergency.triggers);
    json_end_object(out);
}

static json_t *given(json_t *json, const char *name)
{
    json_t *member = mcloc_member(json, name);
    return json_is_null(member) ? NULL : member;
}

static enum status read_section(json_t *json, struct section section, struct reporting *reporting,
                                struct scrutiny *scrutiny)
{
    json_t *info = given(json, section.info), *criteria = given(json, section.criteria);
    if (info && mcloc_read_vetted(&info_schema, info, reporting, scrutiny) != STATUS_OK) {
        fault_within(scrutiny->fault, "%s", section.info);
        return STATUS_INVALID;
    }
    for (size_t i = 0; i < COUNT_OF(selectors); i++) {
        if (mcloc_member(info, selectors[i].name)) /* even if it is false or null */
            reporting->report |= selectors[i].item;
    }
    if (criteria && criteria_read(criteria, &reporting->triggers, scrutiny) != STATUS_OK) {
        fault_within(scrutiny->fault, "%s", section.criteria);
        return STATUS_INVALID;
    }
    return STATUS_OK;
}

enum status mcloc_configuration_read(json_t *json, struct client_configuration *configuration,
                                     struct scrutiny *scrutiny)
{
    enum status status = mcloc_read_vetted(&head_schema, json, configuration, scrutiny);
    if (status == STATUS_OK && !given(json, normal.criteria) && !given(json, emergency.criteria))
        return fault_set(scrutiny->fault, STATUS_INVALID, normal.criteria, "is required");
    if (status == STATUS_OK)
        status = read_section(json, normal, &configuration->normal, scrutiny);
    if (status == STATUS_OK)
        status = read_section(json, emergency, &configuration->emergency, scrutiny);
    return status;
}
