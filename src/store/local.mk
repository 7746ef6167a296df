liblms_a_SOURCES += \
	src/store/audit_entry.h \
	src/store/location.h \
	src/store/log_entry.h \
	src/store/store.h \
	src/store/sqlite/sqlite_store.h
