liblms_a_SOURCES += \
	src/core/upkeep/backup.c \
	src/core/admin/backup.h \
	src/core/upkeep/erasure.c \
	src/core/admin/user_erasure.h \
	src/core/upkeep/removals.c \
	src/core/upkeep/removals.h \
	src/core/upkeep/retention.c

UNIT_TESTS += tests/unit/core/admin/test_admin
