liblms_a_SOURCES += \
	src/core/steering/channel.c \
	src/core/steering/channel.h \
	src/core/steering/clients.c \
	src/core/steering/clients.h \
	src/core/steering/configurations.h \
	src/core/steering/deliveries.h \
	src/core/steering/errands.c \
	src/core/steering/errands.h \
	src/core/steering/history_requests.h \
	src/core/steering/registrations.c \
	src/core/steering/registrations.h \
	src/core/steering/reporting.c \
	src/core/steering/reporting.h \
	src/core/steering/requests.h \
	src/core/steering/schedule.c \
	src/core/steering/schedule.h \
	src/core/steering/shared_texts.c \
	src/core/steering/shared_texts.h

libtestsupport_a_SOURCES += \
	tests/unit/core/steering/fake_channel.c \
	tests/unit/core/steering/fake_channel.h

UNIT_TESTS += \
	tests/unit/core/steering/test_registrations
