liblms_a_SOURCES += \
	src/notify/native_courier.c \
	src/notify/native_courier.h \
	src/notify/webhook.c \
	src/notify/webhook.h
