liblms_a_SOURCES += \
	src/core/steering/attribution.c \
	src/core/steering/attribution.h \
	src/core/steering/borders.c \
	src/core/steering/borders.h \
	src/core/steering/channel.c \
	src/core/steering/channel.h \
	src/core/steering/clients.c \
	src/core/steering/clients.h \
	src/core/steering/configuration_schema.c \
	src/core/steering/configuration_table.c \
	src/core/steering/configuration_table.h \
	src/core/steering/configurations.c \
	src/core/steering/configurations.h \
	src/core/steering/deliveries.c \
	src/core/steering/deliveries.h \
	src/core/steering/errands.c \
	src/core/steering/errands.h \
	src/core/steering/handsets.c \
	src/core/steering/handsets.h \
	src/core/steering/history_requests.c \
	src/core/steering/history_requests.h \
	src/core/steering/merge.c \
	src/core/steering/merge.h \
	src/core/steering/provisioning.c \
	src/core/steering/provisioning.h \
	src/core/steering/provisions.c \
	src/core/steering/provisions.h \
	src/core/steering/queries.c \
	src/core/steering/queries.h \
	src/core/steering/registrations.c \
	src/core/steering/registrations.h \
	src/core/steering/reporting.c \
	src/core/steering/reporting.h \
	src/core/steering/requests.c \
	src/core/steering/requests.h \
	src/core/steering/ripples.c \
	src/core/steering/roll_call.c \
	src/core/steering/roll_call.h \
	src/core/steering/schedule.c \
	src/core/steering/schedule.h \
	src/core/steering/shared_texts.c \
	src/core/steering/shared_texts.h \
	src/core/steering/transfers.c \
	src/core/steering/transfers.h

libtestsupport_a_SOURCES += \
	tests/unit/core/steering/fake_channel.c \
	tests/unit/core/steering/fake_channel.h

UNIT_TESTS += \
	tests/unit/core/steering/test_configurations \
	tests/unit/core/steering/test_registrations \
	tests/unit/core/steering/test_requests
