"""More reports come at once than a turn of the loop can store."""

from support import eventually, report_body
from support.metrics import metrics_of
from support.native import ANNA, BERT


def test_a_pipelined_burst_loses_nothing_and_ends_no_later_emergency(api, make_ua):
    proxy = make_ua(transport="tcp")
    routine = [proxy.build(body=report_body(48, 2), identity=user)
               for user in [ANNA, BERT] * 1000]
    emergency = proxy.build(body=report_body(49, 2, emergency=True), identity=ANNA)
    proxy.send(b"".join([*routine, emergency]))
    assert {proxy.response().status for _ in range(2001)} == {200}
    eventually(lambda: metrics_of(api)['lmsd_reports_total{result="ok"}'] == 2001)
    assert api.location(ANNA)["emergency"] is True
    metrics = metrics_of(api)
    assert (metrics["lmsd_sip_shed_total"], metrics["lmsd_sip_waiting"]) == (0, 0)
