EXTRA_DIST += systemd/lmsd.service
CLEANFILES += lmsd.service
nodist_systemdsystemunit_DATA = lmsd.service

lmsd.service: $(srcdir)/systemd/lmsd.service Makefile
	$(AM_V_GEN)$(SED) -e 's|/usr/sbin/|$(sbindir)/|g' -e 's| /etc/lmsd/| $(sysconfdir)/lmsd/|g' \
		$(srcdir)/systemd/lmsd.service >$@
