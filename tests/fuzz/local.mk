# Built by scripts/fuzz alone. A target is one C file named after its program.
EXTRA_PROGRAMS += \
	tests/fuzz/api \
	tests/fuzz/jwt \
	tests/fuzz/multipart \
	tests/fuzz/protection \
	tests/fuzz/sip \
	tests/fuzz/xml

EXTRA_DIST += tests/fuzz/fuzz.h tests/fuzz/seeds tests/fuzz/syntax.dict

# Its own functions come first, and so win over the library's.
tests_fuzz_api_LDFLAGS = $(AM_LDFLAGS) -Wl,--allow-multiple-definition
