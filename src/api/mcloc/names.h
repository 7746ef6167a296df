/*
 * Every name on this wire that we chose. Our facts on TS 24.283 are second-hand and have gaps: when
 * the real name is known, change it here and in docs/ts24283.md.
 */
#pragma once

/* The standard has these, under names that we do not know. */
#define NAME_GROUPS "mcGroupIds"
#define NAME_ALIASES "functionalAliasIds" /* in reports and notifications */
#define NAME_ALTITUDE "altitude"
#define NAME_VERTICAL_ACCURACY "verticalaccuracy"
#define NAME_EMERGENCY "EMERGENCY" /* the values of reportType */
#define NAME_NON_EMERGENCY "NON_EMERGENCY"
#define NAME_NORMAL_INFO "requestedLocationInfo" /* in a LocationConfiguration */
#define NAME_EMERGENCY_INFO "emergencyRequestedLocationInfo"
#define NAME_SELECT_ECGI "ecgi"
#define NAME_SELECT_NCGI "ncgi"
#define NAME_SELECT_NEIGHBOUR_ECGI "neighbouringEcgi"
#define NAME_SELECT_NEIGHBOUR_NCGI "neighbouringNcgi"
#define NAME_ANY_MBMS_SA "anyMbmsSaChange"
#define NAME_ENTER_MBMS_SA "enterSpecificMbmsSa"
#define NAME_EXIT_MBMS_SA "exitSpecificMbmsSa"
#define NAME_ENTER_MBSFN_AREA "enterSpecificMbsfnArea"
#define NAME_EXIT_MBSFN_AREA "exitSpecificMbsfnArea"
#define NAME_ANY_MBS_FSA "anyNr5GMbsfsaAreaChange"
#define NAME_ENTER_MBS_FSA "enterSpecificNr5GMbsfsaArea"
#define NAME_EXIT_MBS_FSA "exitSpecificNr5GMbsfsaArea"
#define NAME_GROUP_CALL "groupCallNonEmergency"
#define NAME_PRIVATE_CALL "privateCallNonEmergency"
#define NAME_ALIAS_ACTIVATION "functionalAliasActivation"
#define NAME_ALIAS_DEACTIVATION "functionalAliasDeactivation"

/* Our extensions. A peer that does not know one may ignore it (TS 29.500 5.2.7.2). */
#define NAME_ON_BEHALF_OF "mcServiceIds" /* for whom a server registers or reports */
#define NAME_UE_LABEL "mcServiceUELabel" /* in a report */
#define NAME_CONFIGURATIONS "configurationIds"
#define NAME_CANCEL_HISTORY "cancelLocationHistory"
#define NAME_MIN_INTERVAL "minimumIntervalLength" /* of a subscription */
#define NAME_NOTIFIED_CLIENT "mclocClientId"      /* this and the rest are in notifications */
#define NAME_NOTIFIED_TIME "locTimestamp"
#define NAME_NOTIFIED_TYPE "reportType"
#define NAME_NOTIFIED_TRIGGERS "triggerId"
#define NAME_NOTIFIED_HISTORY "fromHistory"
#define NAME_NOTIFIED_STATUS "locationHistoryStatus"
#define NAME_NOTIFIED_GAP "eventsLost"
