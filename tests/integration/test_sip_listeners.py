"""The [sip] section, and reports across retransmissions and restarts."""

import socket

import pytest

from support import report_body

ANNA = "sip:anna@mc.example.org"


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.skipif(not has_ipv6(), reason="loopback has no IPv6 address")
@pytest.mark.config({"sip": {"listen": "udp://[::1]:0, tcp://[::1]:0"}})
def test_ipv6(make_ua, api):
    for transport in ("udp", "tcp"):
        make_ua(ANNA, transport, host="::1").report(triggers=[transport])
    history = api.items("history", id=ANNA, order="asc")
    assert [item["triggers"] for item in history] == [["udp"], ["tcp"]]


@pytest.mark.config({"sip": {"trusted": "127.0.0.2"}})
def test_trusted_peers_change_on_reload(lmsd, ua, api):
    ua.report(expect=403)
    assert api.items("locations") == []
    lmsd.reload({"sip": {"trusted": "127.0.0.2, 127.0.0.1/32"}})
    ua.report()
    assert api.location(ANNA)


def test_options_and_other_methods(ua):
    assert "mcdata-location-info+xml" in ua.request("OPTIONS", expect=200)["Accept"]
    assert "MESSAGE" in ua.request("SUBSCRIBE", expect=405)["Allow"]
    assert ua.report(headers={"Require": "magic"}, expect=420)["Unsupported"] == "magic"


def test_a_retransmission_adds_no_row_even_after_a_crash(lmsd, ua, api):
    request = ua.build(body=report_body())
    for _ in range(2):
        ua.send(request)
        assert ua.response(to=request).status == 200
    lmsd.restart(kill=True)
    ua.send(request)
    assert ua.response(to=request).status == 200
    assert len(api.items("history", id=ANNA)) == 1


def test_a_stream_may_be_split_and_coalesced(make_ua, api):
    ua = make_ua(ANNA, "tcp")
    stream = b"\r\n".join(ua.build(body=report_body(triggers=[str(n)])) for n in range(20))
    for start in range(0, len(stream), 1500):
        ua.send(stream[start:start + 1500])
    assert [ua.response().status for _ in range(20)] == [200] * 20
    history = api.items("history", id=ANNA, order="asc")
    assert [item["triggers"] for item in history] == [[str(n)] for n in range(20)]


def test_stopping_answers_every_report_that_it_stores(lmsd, ua, api):
    for _ in range(50):
        ua.send(ua.build(body=report_body()))
    statuses = [ua.response().status]
    lmsd.stop()
    with pytest.raises(TimeoutError):
        while True:
            statuses.append(ua.response(timeout=0).status)
    lmsd.start()
    assert len(api.items("history", id=ANNA)) == statuses.count(200) > 0


def test_a_bad_or_busy_listener_is_named(lmsd, make_lmsd):
    taken = f"127.0.0.1:{lmsd.port('tcp')}"
    for listen, cause in [("sctp://127.0.0.1:0", "udp://"), (f"tcp://{taken}", taken)]:
        result = make_lmsd({"sip": {"listen": listen}}, start=False).run()
        assert result.returncode != 0
        assert cause in result.stderr
