liblms_a_SOURCES += \
	src/rrlp/bits.h \
	src/rrlp/codec.c \
	src/rrlp/codec.h \
	src/rrlp/gateway.c \
	src/rrlp/gateway.h

UNIT_TESTS += tests/unit/rrlp/test_codec
