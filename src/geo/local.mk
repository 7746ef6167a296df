liblms_a_SOURCES += \
	src/geo/point.h \
	src/geo/point_index.h
