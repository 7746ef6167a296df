liblms_a_SOURCES += \
	src/geo/gad.c \
	src/geo/gad.h \
	src/geo/point.c \
	src/geo/point.h \
	src/geo/point_index.h
