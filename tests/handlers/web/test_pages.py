import html
import inspect
import re
from pathlib import Path
from typing import get_origin

import httpx
import pytest
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.api.routes import ROUTES
from indexledger.handlers.results.table import Table

from tests.support import run

TOKEN = "a-made-up-token-for-tests"


def client(url):
    return httpx.Client(base_url=url, trust_env=False, timeout=60)


def crawl(url, each_kind, *first):
    """Follows links from some pages, a few of each kind."""
    queue, seen, pages = [*first], {}, {}
    with client(url) as web:
        for target in queue:
            kind = re.sub(r"[\d-]+", "", target.partition("?")[0])
            if target not in pages and seen.setdefault(kind, 0) < each_kind:
                seen[kind] += 1
                pages[target] = response = web.get(target)
                assert response.status_code == 200, (target, response.text[-600:])
                queue += links_in(response.text)
    return pages


def links_in(text):
    return list(map(html.unescape, re.findall(r'<a [^>]*href="(/[^"]*)"', text)))


@pytest.fixture(scope="module")
def crawled(demo_url):
    pages = crawl(demo_url, 2, "/", "/?find=demo", "/search?q=fict", "/index?name=DEMOGR&with=DEMO&from=2023-11-01")
    assert {"/index", "/event", "/review", "/security", "/api/levels.csv", "/api/explain.json"} <= {
        each.partition("?")[0] for each in pages
    }
    return {target: page.text for target, page in pages.items() if page.headers["content-type"].startswith("text/html")}


def test_pages_follow_the_ledger_and_their_files_keep_to_what_was_shown(crawled):
    for text in crawled.values():
        assert 'id="known_at"' in text and "//" not in " ".join(re.findall(r'(?:src|href)="([^"]*)"', text))
        assert [link for link in links_in(text) if ("known_at=" in link) != link.startswith("/api/")] == []


def test_an_earlier_state_keeps_to_itself_but_for_the_menu(demo_url):
    with client(demo_url) as web:
        for path in ("/", "/index?name=DEMO", "/day/2023-12-27?index=DEMO", "/journal", "/security?name=ALFA"):
            menu, main = web.get(httpx.URL(path).copy_add_param("known_at", 250)).text.split("<main")
            assert {"known_at=250" in link for link in links_in(main)} == {True}
            assert {"known_at" in link for link in links_in(menu)} == {False}


def test_every_file_has_the_rows_of_its_section(crawled, demo_url):
    compared = 0
    with client(demo_url) as web:
        for target, text in crawled.items():
            for section in re.findall(r"(?s)<section.*?</section>", text):
                if (file := re.search(r'href="([^"]*)">JSON', section)) and "<tbody>" in section:
                    shown = section.count("data-y=") or section.count("<tr") - 1
                    rows, compared = len(web.get(html.unescape(file[1])).json()), compared + 1
                    assert rows > shown if 'class="aside more"' in section else rows == shown, (target, file[1])
    assert compared > 25


def test_every_id_security_and_index_is_a_link_and_no_page_names_a_flag(crawled, demo):
    names = {row.index for row in demo.series()} | {row.security for row in demo.securities()}
    names |= {row.id for row in demo.log()}
    for target, text in crawled.items():
        main = re.search(r"(?s)<main.*</main>", text)[0]
        unlinked = re.sub(r"(?s)<(a|form|h1|code|summary)\b.*?</\1>|<[^>]*>", " ", main)
        assert (target, names.intersection(re.findall(r"[\w#-]+", unlinked))) == (target, set())
        assert not re.search(r"\s--[a-z]", unlinked), target


def test_a_table_is_the_same_bytes_as_on_the_command_line(demo_url, demo_file):
    with client(demo_url) as web:
        for path, words in (
            (
                "levels.csv?index=DEMO&from=2023-12-01&known_at=240",
                "levels DEMO --from 2023-12-01 --known-at 240 --format csv",
            ),
            ("holdings.json?index=DEMO&on=2022-06-01", "holdings DEMO --on 2022-06-01 --format json"),
            ("rerun.csv", "rerun --format csv"),
        ):
            assert web.get(f"/api/{path}").text == run(*words.split(), "--ledger", demo_file).stdout


def test_openapi_describes_every_table_and_no_route_writes(demo_url):
    with client(demo_url) as web:
        paths = web.get("/openapi.json").json()["paths"]
        assert paths.keys() == {f"/api/{name}.{{format}}" for name in ROUTES} | {
            "/api/entries.json",
            "/api/delivery.zip",
        }
        assert {method for path in paths.values() for method in path} == {"get"}
        schema = paths["/api/series.{format}"]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        assert list(schema["items"]["properties"]) == list(web.get("/api/series.json").json()[0])
        assert {web.request(method, "/journal").status_code for method in ("POST", "PUT", "DELETE")} == {405}


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/index?name=DEMOO", 404, "did you mean DEMO?"),
        ("/day/2023-02-30?index=DEMO", 400, "is not a day of the calendar"),
        ("/day/2023-12-25?index=DEMO", 400, "the trading day before is 2023-12-22"),
        ("/index?name=DEMO&on=2019-01-01", 400, "it begins on 2021-01-04"),
        ("/?known_at=soon", 400, "neither an entry"),
        ("/entry/9999", 404, "there is no entry 9999"),
        ("/event?id=%00", 400, "control character"),
        ("/index", 400, "name: Field required"),
        ("/nowhere", 404, "no such page"),
        ("/api/holdings.csv?index=DEMO&on=1900-01-01", 400, "it begins on"),
        ("/api/holdings.csv?index=DEMO&on=0001-01-01", 400, "is outside 1900 to 2199"),
        ("/api/levels.json?to=0", 400, "to: "),
        ("/api/levels.json?index=", 404, "there is no index"),
        ("/event?id=", 400, "id: "),
        ("/event?id=%20", 404, "no entry has the id"),
        ("/api/levels.xml", 400, "format"),
    ],
)
def test_a_bad_request_gets_a_helpful_answer(demo_url, path, status, cause):
    with client(demo_url) as web:
        response = web.get(path)
    assert (response.status_code, cause in re.sub("</?a[^>]*>", "", response.text)) == (status, True)


def test_the_host_header_is_checked(demo_url):
    with client(demo_url) as web:
        statuses = [
            web.get("/", headers={"host": host}).status_code
            for host in ("localhost:1", "[::1]:1", "other.example", "localhost.example")
        ]
    assert statuses == [200, 200, 400, 400]


def test_any_address_but_loopback_needs_a_token(demo_file):
    assert "needs an access token" in run("serve", "--host", "0.0.0.0", "--ledger", demo_file, status=2).stderr


def test_with_a_token_nothing_is_shown_without_it(demo_file, serve):
    with serve(demo_file, "--token", TOKEN) as url, client(url) as web:
        assert {web.get(path).status_code for path in ("/", "/api/log.csv", "/openapi.json", "/?token=wrong")} == {401}
        assert web.get("/api/head.json", headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
        response = web.get(f"/journal?token={TOKEN}&known_at=5", follow_redirects=True)
        assert (response.status_code, response.url.query) == (200, b"known_at=5")


def test_users_text_is_escaped_on_every_page_and_in_the_report(hostile, serve):
    operator, text = hostile
    operator.run("report", text, "--output", "report.html")
    with serve(operator.location) as url:
        pages = [
            page.text for page in crawl(url, 2, "/").values() if page.headers["content-type"].startswith("text/html")
        ]
    assert sum("&lt;img" in page for page in pages) > 10
    assert not [page for page in (*pages, Path("report.html").read_text()) if "<img" in page]


def test_the_report_stands_alone(demo):
    head = demo.report("DEMONR", "report.html", start="2023-01-01")
    page = Path("report.html").read_text()
    for part in (
        head.hash,
        "<svg",
        "rights_issue LIMA",
        "typed a decimal place out",
        "INDEX CORRECTION NOTICE",
        "@media print",
    ):
        assert part in page
    assert not re.search(r"<script|<link|\bsrc=|href=", page)
    assert "special_dividend CHAR" not in page


@pytest.mark.parametrize(
    ("path", "meant"),
    [
        ("/api/levels.json?indices=DEMO", "index"),
        ("/api/levels.json?Index=DEMO", "index"),
        ("/api/levels.csv?index[]=DEMO", "index"),
        ("/api/levels.json?form=2023-12-01", "from"),
        ("/api/levels.json?start=2023-12-01", "from"),
        ("/api/levels.json?publish=true", "published"),
        ("/api/head.json?known-at=5", "known_at"),
        ("/api/divisors.json?index=DEMO&every_night=true", "all"),
        ("/journal?knownAt=5", "known_at"),
        ("/agenda?end=2024-01-01", "to"),
    ],
)
def test_a_parameter_that_is_nearly_right_is_refused(demo_url, path, meant):
    with client(demo_url) as web:
        response = web.get(path)
    assert (response.status_code, f"did you mean {meant}?" in response.text) == (400, True)


def test_a_parameter_that_is_like_no_known_one_passes_and_none_can_write(demo_url):
    with client(demo_url) as web:
        plain = web.get("/api/levels.json?index=DEMO").text
        for other in ("_=123", "t=123", "v=2", "ts=1", "nocache=1", "utm_source=mail", "format=json", "published="):
            assert web.get(f"/api/levels.json?index=DEMO&{other}").text == plain
        for released in (
            "/api/log.json?type=&type=split&uid=1&last=",
            "/check?all=&index=",
            "/api/rulebook.json?name=aex&on=9999-12-31",
        ):
            assert web.get(released).status_code == 200
        head = web.get("/api/head.json").json()
        assert web.get("/api/review.json?family=CALM&month=2023-06&commit=true&reason=x").status_code == 200
        assert web.get("/api/head.json").json() == head


def test_a_refusal_has_its_code_and_the_urls_own_words(demo_url):
    with client(demo_url) as web:
        unknown, early = (web.get(path).json() for path in ("/api/levels.json?index=X", "/api/head.json?known_at=soon"))
    assert [fault["code"] for fault in unknown["faults"]] == ["unknown_name"]
    assert early["errors"][0].startswith('known_at: "soon" is neither')


def test_every_read_that_gives_a_table_is_a_route():
    reads = {
        name
        for name, method in inspect.getmembers(Ledger, inspect.isfunction)
        if get_origin(inspect.signature(method).return_annotation) is Table
    }
    # `reconcile` reads a file, and no request may name one.
    assert reads - {route.method.__name__ for route in ROUTES.values()} == {"reconcile"}
