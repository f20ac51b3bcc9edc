"""The live day over HTTP."""

import json
import re
from contextlib import contextmanager

import httpx
import pytest

from tests.live_days import Pipe, Run, lines_of, play, wait_until
from tests.support import run as command

TOKEN = "a made-up token of some length"


@contextmanager
def watched(operator, **how):
    with Run(operator.ledger, pipe := Pipe(), port=0, **how).meanwhile() as run:
        wait_until(lambda: run.error or run.has_told("http://"))
        with httpx.Client(
            base_url=re.search("http://[^/]+", " ".join(run.told))[0], trust_env=False, timeout=30
        ) as client:
            yield run, pipe, client


def events(client, count, **how):
    """Each event's id and rows."""
    found = []
    with client.stream("GET", "/api/live", **how) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        for line in response.iter_lines():
            if line.startswith("id: "):
                id_ = line[4:]
            elif line.startswith("data: "):
                found.append((id_, [tuple(row.values()) for row in json.loads(line[6:])]))
                if len(found) == count:
                    break
    return found


def test_a_client_that_reconnects_misses_nothing_even_across_a_restart(operator):
    operator.two_shares("derived_index GR kind=gross_return underlying=I", A=[60] * 3, B=[40] * 3)
    with watched(operator) as (first, pipe, client):
        pipe.send("09:00:01 A 61")
        ((last, heard),) = events(client, 1)
        pipe.send("09:00:20 A 62", "09:00:46 A 63")
        first.wait_for("09:00:45")
    operator.correct(2, B=50)
    with watched(operator) as (second, pipe, client):
        pipe.send("09:01:01 A 64")
        heard += [row for _, rows in events(client, 4, headers={"Last-Event-ID": last}) for row in rows]
        second.wait_for("09:01:00")
        assert heard == first.sent + second.sent[2:]
        assert events(client, 1, params={"index": "GR"})[0][1] == [row for row in heard[-2:] if row[3] == "GR"]
        assert events(client, 1, params={"after": "09:00:15"})[0][0] == "2024-03-07T09:00:30"
        for query, status in (("index=GRR", 404), ("after=soon", 400), ("indices=GR", 400)):
            assert client.get(f"/api/live?{query}").status_code == status


def test_a_listener_gets_the_last_marks_before_the_service_ends(operator):
    with watched(operator.two_shares()) as (_, pipe, client), client.stream("GET", "/api/live?after=00:00") as response:
        lines = response.iter_lines()
        pipe.send("09:00:01 A 61")
        next(lines)
        pipe.send("09:05:00 A 62")
        pipe.close()
        assert sum(line.startswith("data: ") for line in lines) == 21


def test_it_is_under_the_web_views_rules_of_access(operator):
    operator.two_shares()
    assert "needs an access token" in operator.refusal(
        play, operator, lines_of("09:00:01 A 61"), port=0, host="0.0.0.0"
    )
    with watched(operator) as (_, _, client):
        assert client.get("/api/live", headers={"Host": "elsewhere.example"}).status_code == 400
    with watched(operator, token=TOKEN) as (run, pipe, client):
        pipe.send("09:00:01 A 61")
        assert [client.get(path).status_code for path in ("/api/live", "/live")] == [401, 401]
        assert events(client, 1, headers={"Authorization": f"Bearer {TOKEN}"}) and not run.has_told(TOKEN)


def test_the_page_follows_the_day_and_says_when_it_no_longer_does(operator, browser):
    leveraged = "derived_index <b>X kind=leverage underlying=I factor=3 interest=R threshold=95%"
    operator.two_shares(leveraged, "tick_policy jump=20%").rates(R=[0])
    page = browser.new_page()
    with watched(operator) as (_, pipe, client):
        page.goto(str(client.base_url.join("/live")))
        assert "No mark has gone out yet" in page.inner_text("#levels")
        pipe.send("09:00:01 A 6", "09:00:02 B 40", "09:00:03 A 60", "09:00:20 A 54", "09:00:31 B 40")
        page.locator("#levels").get_by_text("frozen", exact=True).wait_for()
        page.locator(".readout", has_text="09:00:30").wait_for()
        assert "940.00" in page.inner_text("#levels") and "a trade at 6 is held back" in page.inner_text("#held-back")
        assert "<b>X" in page.inner_text("#resets") and re.search(r"09:00:31, \d+ s ago", page.inner_text(".facts"))
    page.locator("#lost").wait_for()
    page.close()


@pytest.mark.long
def test_the_demo_plays_a_day():
    said = command("demo", "--live", "--port", "0", "--pace", "1e9").stderr
    assert "is held back" in said and "then reset" in said and "2,041 marks" in said
