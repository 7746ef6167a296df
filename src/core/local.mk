liblms_a_SOURCES += \
	src/core/audit.c \
	src/core/audit.h \
	src/core/audit_search.c \
	src/core/audit_search.h \
	src/core/call.c \
	src/core/call.h \
	src/core/core.c \
	src/core/core.h \
	src/core/directory.c \
	src/core/directory.h \
	src/core/directory_import.c \
	src/core/directory_import.h \
	src/core/history.c \
	src/core/history.h \
	src/core/id.c \
	src/core/id.h \
	src/core/journal.c \
	src/core/journal.h \
	src/core/keyring.c \
	src/core/keyring.h \
	src/core/labels.c \
	src/core/labels.h \
	src/core/latest.c \
	src/core/latest.h \
	src/core/location_filter.c \
	src/core/location_filter.h \
	src/core/location_schema.c \
	src/core/location_schema.h \
	src/core/locations.c \
	src/core/locations.h \
	src/core/module.h \
	src/core/name_set.c \
	src/core/name_set.h \
	src/core/people.c \
	src/core/people.h \
	src/core/report_reading.c \
	src/core/report_reading.h \
	src/core/reports.c \
	src/core/reports.h \
	src/core/rights.c \
	src/core/rights.h \
	src/core/rosters.c \
	src/core/rosters.h \
	src/core/selection.c \
	src/core/selection.h \
	src/core/senders.c \
	src/core/senders.h \
	src/core/statistics.c \
	src/core/statistics.h \
	src/core/target_index.c \
	src/core/target_index.h \
	src/core/targets.c \
	src/core/targets.h \
	src/core/tokens.c \
	src/core/tokens.h \
	src/core/traces.c \
	src/core/traces.h \
	src/core/unit_set.c \
	src/core/unit_set.h \
	src/core/units.c \
	src/core/units.h \
	src/core/user_schema.c \
	src/core/watcher.h

libtestsupport_a_SOURCES += \
	tests/unit/core/fake_store.c \
	tests/unit/core/fake_store.h \
	tests/unit/core/world.c \
	tests/unit/core/world.h

UNIT_TESTS += \
	tests/unit/core/test_access \
	tests/unit/core/test_directory \
	tests/unit/core/test_id \
	tests/unit/core/test_labels \
	tests/unit/core/test_locations \
	tests/unit/core/test_reports

include src/core/steering/local.mk
include src/core/feeds/local.mk
include src/core/upkeep/local.mk
