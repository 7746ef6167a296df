liblms_a_SOURCES += \
	src/core/audit.c \
	src/core/audit.h \
	src/core/admin/audit_search.c \
	src/core/admin/audit_search.h \
	src/core/call.c \
	src/core/call.h \
	src/core/core.c \
	src/core/core.h \
	src/core/users/directory.c \
	src/core/users/directory.h \
	src/core/admin/directory_import.c \
	src/core/admin/directory_import.h \
	src/core/units/history.c \
	src/core/units/history.h \
	src/core/id.c \
	src/core/id.h \
	src/core/journal.c \
	src/core/journal.h \
	src/core/admin/keyring.c \
	src/core/admin/keyring.h \
	src/core/admin/label_operations.c \
	src/core/admin/label_operations.h \
	src/core/units/latest.c \
	src/core/units/latest.h \
	src/core/units/location_filter.c \
	src/core/units/location_filter.h \
	src/core/location_schema.c \
	src/core/location_schema.h \
	src/core/units/locations.c \
	src/core/units/locations.h \
	src/core/module.h \
	src/base/name_set.c \
	src/base/name_set.h \
	src/core/users/people.c \
	src/core/users/people.h \
	src/core/report_reading.c \
	src/core/report_reading.h \
	src/core/reports/reports.c \
	src/core/reports/reports.h \
	src/core/users/rights.c \
	src/core/users/rights.h \
	src/core/rosters.c \
	src/core/rosters.h \
	src/core/selection.c \
	src/core/selection.h \
	src/core/clients/senders.c \
	src/core/clients/senders.h \
	src/core/admin/statistics.c \
	src/core/admin/statistics.h \
	src/core/users/target_index.c \
	src/core/users/target_index.h \
	src/core/users/targets.c \
	src/core/targets.h \
	src/core/users/principals.c \
	src/core/admin/tokens.h \
	src/core/admin/traces.c \
	src/core/admin/traces.h \
	src/core/units/unit_set.c \
	src/core/units/unit_set.h \
	src/core/units/units.c \
	src/core/units/units.h \
	src/core/user_schema.c \
	src/core/watcher.h

libtestsupport_a_SOURCES += \
	tests/unit/core/fake_store.c \
	tests/unit/core/fake_store.h \
	tests/unit/core/world.c \
	tests/unit/core/world.h

UNIT_TESTS += \
	tests/unit/core/users/test_access \
	tests/unit/core/users/test_directory \
	tests/unit/core/test_id \
	tests/unit/core/users/test_labels \
	tests/unit/core/units/test_locations \
	tests/unit/core/reports/test_reports

include src/core/steering/local.mk
include src/core/feeds/local.mk
include src/core/upkeep/local.mk
