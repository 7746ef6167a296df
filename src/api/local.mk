liblms_a_SOURCES += \
	src/api/api.c \
	src/api/api.h \
	src/api/auth.c \
	src/api/auth.h \
	src/api/big_bodies.c \
	src/api/big_bodies.h \
	src/api/body.c \
	src/api/body.h \
	src/api/exchange.c \
	src/api/exchange.h \
	src/api/metrics.c \
	src/api/metrics.h \
	src/api/problem.c \
	src/api/problem.h \
	src/api/query.c \
	src/api/query.h \
	src/api/throttle.c \
	src/api/throttle.h \
	src/api/token_file.c \
	src/api/token_file.h \
	src/api/turns.c \
	src/api/turns.h

UNIT_TESTS += tests/unit/api/test_export tests/unit/api/test_throttle tests/unit/api/test_turns
