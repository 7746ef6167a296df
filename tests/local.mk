EXTRA_DIST += tests/integration

dist-hook:
	find $(distdir) -name __pycache__ -prune -exec rm -rf {} +

# For clang-tidy, in scripts/check.
.PHONY: print-cppflags
print-cppflags:
	@echo -std=c11 $(DEFS) $(DEFAULT_INCLUDES) $(AM_CPPFLAGS)
