liblms_a_SOURCES += \
	src/core/call.h \
	src/core/core.h \
	src/core/directory.h \
	src/core/history.h \
	src/core/id.h \
	src/core/labels.h \
	src/core/location_schema.h \
	src/core/locations.h \
	src/core/reports.h \
	src/core/rosters.h \
	src/core/selection.h \
	src/core/senders.h \
	src/core/targets.h
