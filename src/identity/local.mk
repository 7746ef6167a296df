liblms_a_SOURCES += \
	src/identity/access_token.c \
	src/identity/access_token.h \
	src/identity/issuer.c \
	src/identity/issuer.h \
	src/identity/key_set.c \
	src/identity/key_set.h
