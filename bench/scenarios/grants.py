"""What 1,000 grants cost: the peak of ingest, and the loop's time on a national day"""

from collections.abc import Iterator

from bench.figures import Figure
from bench.harness import Bench
from bench.lmsd import Lmsd
from bench.process import BenchError
from bench.scenarios import national

GRANTS = 1_000
MOST_LOSS = 5
LEAST_SHOWN = 99


def grant_desks(lmsd: Lmsd, groups: list[list[str]]) -> list[str]:
    """Each dispatcher has no entry, and is in a team that gets an equal share of the grants.

    Only the first of them reaches radios, so the consoles show what they do without grants.
    """
    desks = [f"sip:desk{number}@mc.example.org" for number in range(len(groups))]
    for number, desk in enumerate(desks):
        lmsd.call("PUT", f"groups/team{number}", {"members": [desk]})
    for number in range(GRANTS):
        turn, team = divmod(number, len(desks))
        over = [f"reserve{number}"] if turn else groups[team]
        if turn:
            lmsd.call("PUT", f"groups/{over[0]}", {"members": [f"sip:spare{number}@example.org"]})
        rights = {"locate": {"groups": over}, "subscribe": True}
        lmsd.call("POST", "grants", {"to": {"groups": [f"team{team}"]}, "rights": rights})
    return [lmsd.token_of(desk) for desk in desks]


def peak_rate(bench: Bench, authorise: national.Authorise) -> float:
    peak = bench.measure_peak(lambda lmsd: national.staff_desks(lmsd, bench.users, authorise))
    return float(peak.result["rate"])


def microseconds_a_report(bench: Bench, authorise: national.Authorise) -> float:
    day = national.day(bench, 4 * bench.users, national.RATE, authorise)
    figures = {figure.name: figure.value for figure in day}
    if figures[national.SHOWN] < LEAST_SHOWN:
        raise BenchError(f"the consoles showed {figures[national.SHOWN]:.1f}% of the reports")
    return figures[national.LOOP_TIME]


def run(bench: Bench) -> Iterator[Figure]:
    none, many = bench.side_by_side(
        lambda: peak_rate(bench, national.by_entries), lambda: peak_rate(bench, grant_desks)
    )
    yield Figure("Peak rate without grants", none, "/s")
    yield Figure(f"With {GRANTS:,}", many, "/s")
    yield Figure("Loss", 100 * (1 - many / none), "%", at_most=MOST_LOSS)

    none, many = bench.side_by_side(
        lambda: microseconds_a_report(bench, national.by_entries),
        lambda: microseconds_a_report(bench, grant_desks),
    )
    yield Figure("The loop's time for a report, without grants", none, "µs")
    yield Figure(f"With {GRANTS:,}", many, "µs")
    yield Figure("Loss", 100 * (many / none - 1), "%", at_most=MOST_LOSS)
