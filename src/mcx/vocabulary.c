#include "mcx/vocabulary.h"

#define ONCE PLACED_ONCE_THEN_IN_EXTENSION
#define EXTENSION PLACED_IN_EXTENSION

static const struct criterion_group cell = {"CellChange"};
static const struct criterion_group tracking_area = {"TrackingAreaChange"};
static const struct criterion_group plmn = {"PlmnChange"};
static const struct criterion_group mbms_sa = {"MbmsSaChange"};
static const struct criterion_group mbsfn_area = {"MbsfnAreaChange"};
static const struct criterion_group signalling = {NULL};
const struct criterion_group area_criteria = {"GeographicalAreaChange"};
static const struct criterion_group rat = {"RatTypeChange", EXTENSION};
static const struct criterion_group mbs_fsa = {"NR5GMbsfsaAreaChange", EXTENSION};
static const struct criterion_group nr_tracking_area = {"NR5GTrackingAreaChange", EXTENSION};

const struct criterion criteria[] = {
    {TRIGGER_CELL_CHANGE, CONTENT_NONE, "AnyCellChange", &cell},
    {TRIGGER_ENTER_CELL, CONTENT_ECGI, "EnterSpecificCell", &cell},
    {TRIGGER_EXIT_CELL, CONTENT_ECGI, "ExitSpecificCell", &cell},
    {TRIGGER_ENTER_CELL, CONTENT_NCGI, "EnterSpecificNRCell", &cell, EXTENSION},
    {TRIGGER_EXIT_CELL, CONTENT_NCGI, "ExitSpecificNRCell", &cell, EXTENSION},

    {TRIGGER_TRACKING_AREA_CHANGE, CONTENT_NONE, "AnyTrackingAreaChange", &tracking_area},
    {TRIGGER_ENTER_TRACKING_AREA, CONTENT_TAI, "EnterSpecificTrackingArea", &tracking_area},
    {TRIGGER_EXIT_TRACKING_AREA, CONTENT_TAI, "ExitSpecificTrackingArea", &tracking_area},

    {TRIGGER_PLMN_CHANGE, CONTENT_NONE, "AnyPlmnChange", &plmn},
    {TRIGGER_ENTER_PLMN, CONTENT_TEXT, "EnterSpecificPlmn", &plmn},
    {TRIGGER_EXIT_PLMN, CONTENT_TEXT, "ExitSpecificPlmn", &plmn},

    {TRIGGER_MBMS_SA_CHANGE, CONTENT_NONE, "AnyMbmsSaChange", &mbms_sa},
    {TRIGGER_ENTER_MBMS_SA, CONTENT_TEXT, "EnterSpecificMbmsSa", &mbms_sa, ONCE},
    {TRIGGER_EXIT_MBMS_SA, CONTENT_TEXT, "ExitSpecificMbmsSa", &mbms_sa, ONCE},

    {TRIGGER_MBSFN_AREA_CHANGE, CONTENT_NONE, "AnyMbsfnAreaChange", &mbsfn_area, EXTENSION},
    {TRIGGER_ENTER_MBSFN_AREA, CONTENT_TEXT, "EnterSpecificMbsfnArea", &mbsfn_area, ONCE},
    {TRIGGER_EXIT_MBSFN_AREA, CONTENT_TEXT, "ExitSpecificMbsfnArea", &mbsfn_area, ONCE},

    {TRIGGER_PERIODIC, CONTENT_SECONDS, "PeriodicReport"},
    {TRIGGER_DISTANCE, CONTENT_METRES, "TravelledDistance"},

    {TRIGGER_LOG_ON, CONTENT_NONE, "InitialLogOn", &signalling},
    {TRIGGER_GROUP_CALL, CONTENT_NONE, "GroupCallNonEmergency", &signalling},
    {TRIGGER_PRIVATE_CALL, CONTENT_NONE, "PrivateCallNonEmergency", &signalling},
    {TRIGGER_CONFIGURATION_RECEIVED, CONTENT_NONE, "LocationConfigurationReceived", &signalling},
    {TRIGGER_ALIAS_ACTIVATION, CONTENT_NONE, "FunctionalAliasActivation", &signalling, EXTENSION},
    {TRIGGER_ALIAS_DEACTIVATION, CONTENT_NONE, "FunctionalAliasDeactivation", &signalling,
     EXTENSION},

    {TRIGGER_AREA_CHANGE, CONTENT_NONE, "AnyAreaChange", &area_criteria},
    {TRIGGER_ENTER_AREA, CONTENT_AREA, "EnterSpecificAreaType", &area_criteria},
    {TRIGGER_EXIT_AREA, CONTENT_AREA, "ExitSpecificAreaType", &area_criteria},

    {TRIGGER_RAT_CHANGE, CONTENT_NONE, "AnyRatTypeChange", &rat},

    {TRIGGER_MBS_FSA_CHANGE, CONTENT_NONE, "Any5GMbsfsaAreaChange", &mbs_fsa, EXTENSION},
    {TRIGGER_ENTER_MBS_FSA, CONTENT_TEXT, "EnterSpecific5GMbsfsaArea", &mbs_fsa, ONCE},
    {TRIGGER_EXIT_MBS_FSA, CONTENT_TEXT, "ExitSpecific5GMbsfsaArea", &mbs_fsa, ONCE},

    {TRIGGER_NR_TRACKING_AREA_CHANGE, CONTENT_NONE, "Any5GTrackingAreaChange", &nr_tracking_area},
    {TRIGGER_ENTER_NR_TRACKING_AREA, CONTENT_TEXT, "EnterSpecific5GTrackingArea",
     &nr_tracking_area},
    {TRIGGER_EXIT_NR_TRACKING_AREA, CONTENT_TEXT, "ExitSpecific5GTrackingArea", &nr_tracking_area},

    {TRIGGER_ADAPTIVE, CONTENT_ADAPTIVE, "AddaptiveTrigger", NULL, EXTENSION}, /* sic */
    {TRIGGER_NONE},
};

const struct wanted_item wanted_items[] = {
    {"ServingEcgi", REPORT_SERVING_CELL},
    {"NeighbouringEcgi", REPORT_NEIGHBOUR_CELLS},
    {"MbmsSaId", REPORT_MBMS_SA},
    {"MbsfnArea", REPORT_MBSFN_AREA},
    {"GeographicalCoordinate", REPORT_POSITION},
    {"ServingNcgi", REPORT_SERVING_NR_CELL, EXTENSION},
    {"NeighbouringNcgi", REPORT_NEIGHBOUR_NR_CELLS, EXTENSION},
    {"NR5GMbsfsaArea", REPORT_MBS_FSA, EXTENSION},
    {"R_BearingAndSpeed", REPORT_VELOCITY, EXTENSION},
    {NULL},
};

#define TERM(name, member) (name), offsetof(struct adaptive_rule, member)

const struct adaptive_term adaptive_terms[] = {
    {TERM("MinPeriod", min_period), .has_id = true},
    {TERM("MinDistance", min_distance)},
    {TERM("PersistencePeriod", persistence), .has_id = true},
    {TERM("AdditionalTime", additional_time)},
    {TERM("RRC_INACTIVE_MinPeriod", min_period), .inactive = true, .has_id = true},
    {TERM("RRC_INACTIVE_MinDistance", min_distance), .inactive = true, .has_id = true},
    {TERM("RRC_INACTIVE_PersistencePeriod", persistence), .inactive = true, .has_id = true},
    {TERM("RRC_INACTIVE_AdditionalTime", additional_time), .inactive = true, .has_id = true},
};
