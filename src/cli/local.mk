# What lmsctl and lms-sim share.
liblms_a_SOURCES += \
	src/cli/api_client.c \
	src/cli/api_client.h \
	src/cli/interrupts.c \
	src/cli/interrupts.h \
	src/cli/json_path.c \
	src/cli/json_path.h \
	src/cli/options.c \
	src/cli/options.h

UNIT_TESTS += tests/unit/cli/test_options
