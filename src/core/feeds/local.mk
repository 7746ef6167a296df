liblms_a_SOURCES += \
	src/core/feeds/area_table.h \
	src/core/areas/areas.c \
	src/core/areas/areas.h \
	src/core/feeds/backlog.c \
	src/core/feeds/backlog.h \
	src/core/feeds/event.h \
	src/core/feeds/emergencies.c \
	src/core/feeds/emergencies.h \
	src/core/feeds/engine.h \
	src/core/feeds/event.c \
	src/core/feeds/feed.c \
	src/core/feeds/feed.h \
	src/core/feeds/fences.c \
	src/core/areas/fences.h \
	src/core/feeds/intake.c \
	src/core/feeds/feed_filter.c \
	src/core/feeds/outlines.c \
	src/core/areas/area_search.h \
	src/core/areas/occupancy.c \
	src/core/feeds/replay.c \
	src/core/feeds/sources.c \
	src/core/feeds/missing_fix.c \
	src/core/feeds/streams.c \
	src/core/feeds/streams.h \
	src/core/feeds/subscription_schema.c \
	src/core/feeds/subscription_table.c \
	src/core/feeds/subscription_table.h \
	src/core/feeds/subscriptions.c \
	src/core/feeds/subscriptions.h \
	src/core/areas/zone.c

libtestsupport_a_SOURCES += \
	tests/unit/core/feeds/listener.c \
	tests/unit/core/feeds/listener.h

UNIT_TESTS += \
	tests/unit/core/areas/test_areas \
	tests/unit/core/feeds/test_subscriptions
