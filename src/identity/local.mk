liblms_a_SOURCES += \
	src/identity/access_token.c \
	src/identity/access_token.h \
	src/identity/discovery.c \
	src/identity/discovery.h \
	src/identity/fetching.c \
	src/identity/fetching.h \
	src/identity/issuer.c \
	src/identity/issuer.h \
	src/identity/key_set.c \
	src/identity/key_set.h
