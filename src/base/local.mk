liblms_a_SOURCES += \
	src/base/address.c \
	src/base/address.h \
	src/base/arena.c \
	src/base/arena.h \
	src/base/buf.c \
	src/base/buf.h \
	src/base/charset.c \
	src/base/charset.h \
	src/base/clock.c \
	src/base/clock.h \
	src/base/encoding.c \
	src/base/encoding.h \
	src/base/file.c \
	src/base/file.h \
	src/base/hash.c \
	src/base/hash.h \
	src/base/json_parse.c \
	src/base/json_writer.c \
	src/base/json_writer.h \
	src/base/limits.c \
	src/base/limits.h \
	src/base/list.c \
	src/base/list.h \
	src/base/log.c \
	src/base/log.h \
	src/base/mem.c \
	src/base/mem.h \
	src/base/metrics.c \
	src/base/metrics.h \
	src/base/multimap.c \
	src/base/multimap.h \
	src/base/random.c \
	src/base/random.h \
	src/base/schema.c \
	src/base/schema.h \
	src/base/schema_json.h \
	src/base/schema_pack.c \
	src/base/schema_read.c \
	src/base/schema_validate.c \
	src/base/schema_write.c \
	src/base/status.c \
	src/base/status.h \
	src/base/table.c \
	src/base/table.h \
	src/base/text.c \
	src/base/text.h \
	src/base/timers.c \
	src/base/timers.h

UNIT_TESTS += \
	tests/unit/base/test_address \
	tests/unit/base/test_clock \
	tests/unit/base/test_containers \
	tests/unit/base/test_file \
	tests/unit/base/test_schema \
	tests/unit/base/test_text
