liblms_a_SOURCES += \
	src/http/buffers.c \
	src/http/connection.c \
	src/http/internal.h \
	src/http/places.c \
	src/http/request.h \
	src/http/response.c \
	src/http/router.c \
	src/http/router.h \
	src/http/server.c \
	src/http/server.h \
	src/http/target.c \
	src/http/target.h \
	src/http/tls.c \
	src/http/tls.h \
	src/http/transaction.c

UNIT_TESTS += \
	tests/unit/http/test_routing \
	tests/unit/http/test_server
include src/http/client/local.mk
