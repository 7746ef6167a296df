bin_PROGRAMS += lms-sim
lms_sim_SOURCES = src/lms-sim/main.c
lms_sim_LDADD = libsim.a $(PROGRAM_LIBS)
dist_man_MANS += man/lms-sim.1

noinst_LIBRARIES += libsim.a
libsim_a_SOURCES = \
	src/lms-sim/agent.c \
	src/lms-sim/agent.h \
	src/lms-sim/cells.c \
	src/lms-sim/cells.h \
	src/lms-sim/cmd_fleet.c \
	src/lms-sim/cmd_gateway.c \
	src/lms-sim/cmd_load.c \
	src/lms-sim/cmd_sink.c \
	src/lms-sim/cmd_verify.c \
	src/lms-sim/command.c \
	src/lms-sim/command.h \
	src/lms-sim/crowd.c \
	src/lms-sim/crowd.h \
	src/lms-sim/dice.h \
	src/lms-sim/digits.h \
	src/lms-sim/fleet.c \
	src/lms-sim/fleet.h \
	src/lms-sim/histogram.c \
	src/lms-sim/histogram.h \
	src/lms-sim/http_callbacks.c \
	src/lms-sim/http_callbacks.h \
	src/lms-sim/http_bearer.c \
	src/lms-sim/http_bearer.h \
	src/lms-sim/ledger.c \
	src/lms-sim/ledger.h \
	src/lms-sim/bearer.h \
	src/lms-sim/orders.c \
	src/lms-sim/orders.h \
	src/lms-sim/orders_json.c \
	src/lms-sim/orders_json.h \
	src/lms-sim/orders_xml.c \
	src/lms-sim/orders_xml.h \
	src/lms-sim/peer.c \
	src/lms-sim/peer.h \
	src/lms-sim/radio.c \
	src/lms-sim/radio.h \
	src/lms-sim/relay.c \
	src/lms-sim/relay.h \
	src/lms-sim/report.h \
	src/lms-sim/report_json.c \
	src/lms-sim/report_json.h \
	src/lms-sim/report_xml.c \
	src/lms-sim/report_xml.h \
	src/lms-sim/scan.c \
	src/lms-sim/scan.h \
	src/lms-sim/sip_bearer.c \
	src/lms-sim/sip_bearer.h \
	src/lms-sim/stencil.c \
	src/lms-sim/stencil.h \
	src/lms-sim/tally.c \
	src/lms-sim/tally.h \
	src/lms-sim/track.c \
	src/lms-sim/track.h \
	src/lms-sim/verification.c \
	src/lms-sim/verification.h \
	src/lms-sim/wire.c \
	src/lms-sim/wire.h \
	src/lms-sim/zone.c \
	src/lms-sim/zone.h

UNIT_TESTS += \
	tests/unit/lms-sim/test_ending \
	tests/unit/lms-sim/test_measures \
	tests/unit/lms-sim/test_radio
tests_unit_lms_sim_test_ending_LDADD = libsim.a $(LDADD)
tests_unit_lms_sim_test_measures_LDADD = libsim.a $(LDADD)
tests_unit_lms_sim_test_radio_LDADD = libsim.a $(LDADD)
