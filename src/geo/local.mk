liblms_a_SOURCES += \
	src/geo/gad.c \
	src/geo/gad.h \
	src/geo/point.c \
	src/geo/point.h \
	src/geo/point_index.c \
	src/geo/point_index.h

UNIT_TESTS += \
	tests/unit/geo/test_point_index

libtestsupport_a_SOURCES += \
	tests/unit/geo/places.h
