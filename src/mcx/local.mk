liblms_a_SOURCES += \
	src/mcx/cell.c \
	src/mcx/cell.h \
	src/mcx/document.c \
	src/mcx/document.h \
	src/mcx/exchange.c \
	src/mcx/exchange.h \
	src/mcx/info_body.c \
	src/mcx/info_body.h \
	src/mcx/mcx.c \
	src/mcx/mcx.h \
	src/mcx/procedure.h \
	src/mcx/procedure_report.c \
	src/mcx/report_body.c \
	src/mcx/report_body.h \
	src/mcx/service.c \
	src/mcx/service.h \
	src/mcx/xml_plain.c \
	src/mcx/xml_plain.h \
	src/mcx/xml.c \
	src/mcx/xml.h

UNIT_TESTS += \
	tests/unit/mcx/test_cell \
	tests/unit/mcx/test_info_body \
	tests/unit/mcx/test_report_body \
	tests/unit/mcx/test_xml

libtestsupport_a_SOURCES += \
	tests/unit/mcx/bodies.c \
	tests/unit/mcx/bodies.h

EXTRA_DIST += tests/peers tests/samples
