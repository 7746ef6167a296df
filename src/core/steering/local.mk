liblms_a_SOURCES += \
	src/core/steering/channel.h \
	src/core/steering/configurations.h \
	src/core/steering/deliveries.h \
	src/core/steering/history_requests.h \
	src/core/steering/registrations.h \
	src/core/steering/reporting.h \
	src/core/steering/requests.h \
	src/core/steering/schedule.h
