liblms_a_SOURCES += \
	src/sip/body.h \
	src/sip/client.h \
	src/sip/flow.h \
	src/sip/message.h \
	src/sip/server.h \
	src/sip/stack.h
