# What lmsctl and lms-sim share.
liblms_a_SOURCES += \
	src/cli/api_client.c \
	src/cli/api_client.h \
	src/cli/interrupts.c \
	src/cli/interrupts.h \
	src/cli/options.c \
	src/cli/options.h
