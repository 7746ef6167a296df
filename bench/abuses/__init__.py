"""What callers do in `stalls`. Past a limit they may be refused."""

from bench.abuses import admin, clients, feeds, queries

ABUSES = queries.ABUSES | clients.ABUSES | feeds.ABUSES | admin.ABUSES
