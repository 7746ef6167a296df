# See docs/reliability.md.
UNIT_TESTS += tests/simulation/simulate
tests_simulation_simulate_SOURCES = \
	tests/simulation/check_alarms.c \
	tests/simulation/check_emergencies.c \
	tests/simulation/check_history.c \
	tests/simulation/check_positions.c \
	tests/simulation/check_subscribers.c \
	tests/simulation/control_room.h \
	tests/simulation/erasures.c \
	tests/simulation/main.c \
	tests/simulation/network.c \
	tests/simulation/operations.c \
	tests/simulation/radios.c \
	tests/simulation/records.c \
	tests/simulation/run.c \
	tests/simulation/server.c \
	tests/simulation/simulation.h \
	tests/simulation/subscribers.c \
	tests/simulation/truth.h \
	tests/simulation/verdict.c
