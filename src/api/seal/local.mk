liblms_a_SOURCES += \
	src/api/seal/criteria.c \
	src/api/seal/criteria.h \
	src/api/seal/event_details.c \
	src/api/seal/events.c \
	src/api/seal/history.c \
	src/api/seal/internal.h \
	src/api/seal/locations.c \
	src/api/seal/locations.h \
	src/api/seal/reading.c \
	src/api/seal/reading.h \
	src/api/seal/reporting.c \
	src/api/seal/resource.c \
	src/api/seal/resource.h \
	src/api/seal/retrieval.c \
	src/api/seal/seal.c \
	src/api/seal/seal.h \
	src/api/seal/service_areas.c \
	src/api/seal/shapes.c \
	src/api/seal/shapes.h \
	src/api/seal/watches.c \
	src/api/seal/watches.h
