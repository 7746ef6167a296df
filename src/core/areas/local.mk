liblms_a_SOURCES += \
	src/core/areas/area_search.c \
	src/core/areas/area_search.h \
	src/core/areas/area_table.h \
	src/core/areas/areas.c \
	src/core/areas/areas.h \
	src/core/areas/audience.c \
	src/core/areas/audience.h \
	src/core/areas/fences.c \
	src/core/areas/fences.h \
	src/core/areas/occupancy.c \
	src/core/areas/redraws.c \
	src/core/areas/redraws.h \
	src/core/areas/zone.c

UNIT_TESTS += \
	tests/unit/core/areas/test_areas \
	tests/unit/core/areas/test_area_work \
	tests/unit/core/areas/test_area_sharing \
	tests/unit/core/areas/test_hidden_units
