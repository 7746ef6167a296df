EXTRA_DIST += tests/integration

dist-hook:
	find $(distdir) -name __pycache__ -prune -exec rm -rf {} +
