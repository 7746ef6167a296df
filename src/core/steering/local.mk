liblms_a_SOURCES += \
	src/core/reports/report_causes.c \
	src/core/steering/attribution.h \
	src/core/clients/configurations/area_triggers.c \
	src/core/steering/borders.h \
	src/core/steering/channel.c \
	src/core/clients/channel.h \
	src/core/steering/clients.c \
	src/core/steering/clients.h \
	src/core/steering/configuration_schema.c \
	src/core/clients/configurations/configuration_table.c \
	src/core/clients/configurations/configuration_table.h \
	src/core/clients/configurations/configurations.c \
	src/core/clients/configurations/configurations.h \
	src/core/clients/configurations/config_progress.c \
	src/core/clients/configurations/config_progress.h \
	src/core/steering/errands.c \
	src/core/steering/errands.h \
	src/core/reports/gsm_locating.c \
	src/core/reports/gsm_locating.h \
	src/core/clients/requests/history_requests.c \
	src/core/clients/requests/history_requests.h \
	src/core/clients/configurations/merge.c \
	src/core/clients/configurations/merge.h \
	src/core/steering/provisioning.c \
	src/core/steering/provisioning.h \
	src/core/clients/configurations/config_state.c \
	src/core/steering/provisions.h \
	src/core/clients/requests/unit_queries.c \
	src/core/steering/queries.h \
	src/core/clients/registrations.c \
	src/core/clients/registrations.h \
	src/core/clients/reporting_criteria.c \
	src/core/clients/reporting_criteria.h \
	src/core/clients/requests/location_requests.c \
	src/core/clients/requests/location_requests.h \
	src/core/steering/ripples.c \
	src/core/steering/roll_call.c \
	src/core/steering/roll_call.h \
	src/core/steering/schedule.c \
	src/core/steering/schedule.h \
	src/base/shared_texts.c \
	src/base/shared_texts.h \
	src/core/steering/transfers.c \
	src/core/steering/transfers.h

libtestsupport_a_SOURCES += \
	tests/unit/core/clients/fake_channel.c \
	tests/unit/core/clients/fake_channel.h

UNIT_TESTS += \
	tests/unit/core/clients/test_configurations \
	tests/unit/core/clients/test_registrations \
	tests/unit/core/clients/test_requests
