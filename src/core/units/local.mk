liblms_a_SOURCES += \
	src/core/units/history.c \
	src/core/units/history.h \
	src/core/units/latest.c \
	src/core/units/latest.h \
	src/core/units/location_filter.c \
	src/core/units/location_filter.h \
	src/core/units/locations.c \
	src/core/units/locations.h \
	src/core/units/marks.c \
	src/core/units/marks.h \
	src/core/units/range_search.c \
	src/core/units/range_search.h \
	src/core/units/recency.c \
	src/core/units/recency.h \
	src/core/units/report_date.c \
	src/core/units/report_date.h \
	src/core/units/unit_lookup.c \
	src/core/units/unit_lookup.h \
	src/core/units/unit_removal.c \
	src/core/units/unit_removal.h \
	src/core/units/unit_set.c \
	src/core/units/unit_set.h \
	src/core/units/units.c \
	src/core/units/units.h

UNIT_TESTS += \
	tests/unit/core/units/test_large_queries \
	tests/unit/core/units/test_locations \
	tests/unit/core/units/test_recency
