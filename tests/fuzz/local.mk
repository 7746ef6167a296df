# Built by scripts/fuzz alone. A target is one C file named after its program.
EXTRA_PROGRAMS += \
	tests/fuzz/multipart \
	tests/fuzz/sip \
	tests/fuzz/xml

EXTRA_DIST += tests/fuzz/fuzz.h tests/fuzz/seeds tests/fuzz/syntax.dict
