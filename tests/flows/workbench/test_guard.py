"""Who is answered, what is served, and what becomes of users' text."""

import os

import pytest

from flows.errors import ServiceError
from flows.workbench.server import listen
from tests.flows.workbench.field_day import ORIGIN, SITE_FILE, TOKEN, Person, slug_record


@pytest.mark.parametrize("path", ["/", "/queue", "/static/page.js", "/wrong/queue", f"/{TOKEN}x/", "/é/"])
def test_nothing_is_served_without_the_token(person, path):
    response = person.client.get(ORIGIN + path)
    assert response.status_code == 403
    assert TOKEN not in response.text


@pytest.mark.parametrize("host", ["example.test:8123", "127.0.0.1:8124", "127.0.0.1"])
def test_another_name_for_this_machine_is_refused(person, host):
    del person.client.headers["Origin"]
    assert person.client.get("queue", headers={"Host": "localhost:8123"}).status_code == 200
    assert person.client.get("queue", headers={"Host": host}).status_code == 403


@pytest.mark.parametrize("origin", ["http://example.test", "http://127.0.0.1:8124", "null", None])
def test_a_change_is_taken_only_from_its_own_pages(person, origin):
    seen = person.seen()
    del person.client.headers["Origin"]
    person.client.headers.update({"Origin": origin} if origin else {})
    assert person.post("strike", seen, id=person.test_id).status_code == 403
    assert person.site_file.read_text() == SITE_FILE


def test_only_the_stores_own_pictures_are_served(person):
    outside = person.store.parent / "outside.png"
    outside.write_bytes(b"not the store's")
    refused = ["../outside.png", str(outside), "store.json", "plots", "a\0.png"]
    if os.name != "nt":
        (person.store / "plots/link.png").symlink_to(outside)
        refused.append("plots/link.png")
    for path in refused:
        assert person.client.get("picture", params={"path": path}).status_code == 404, path
    assert person.client.get("static/%2e%2e/guard.py").status_code == 404
    assert person.client.get("file", params={"site": "default", "path": "../outside.png"}).status_code == 404
    assert person.post("site", site="..", fields={"timezone": "UTC"}).status_code == 404
    plot = person.rows("events")[0]["plot"]
    assert person.client.get("picture", params={"path": plot}).content.startswith(b"\x89PNG")


def test_it_listens_on_loopback_and_says_when_its_port_is_taken():
    with listen(0) as first:
        host, port = first.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(ServiceError, match=f"Port {port} .* --port"):
            listen(port)


@pytest.mark.slow
def test_users_text_stays_text_on_every_page(inbox, tmp_path):
    odd = "<u id=odd>\"'{{ 7*7 }}&amp;"
    (inbox / "a&b #1.csv").write_text(slug_record())
    person = Person.at(inbox, tmp_path / "store")
    person.save("file", path="a&b #1.csv", fields={"owner": odd})
    person.save("well", well=odd, fields={"casing_radius": "0.025", "screen_radius": "0.025"})
    test = {"site": "default", "id": person.test_id}
    person.save("sign", name=odd, comment=odd, tests=[test | {"fingerprint": "lapses"}])
    well = {"site": "default", "well": odd}
    pages = {
        "well": well,
        "hydrograph": well,
        "test": test,
        "file": {"site": "default", "path": "a&b #1.csv"},
    }
    for name, query in (
        pages | {name: {} for name in ("wells", "files", "queue", "tests", "notebook")}
    ).items():
        page = person.page(name, **query)
        assert odd in page.text_content(), name
        assert not page.xpath("//u"), name
    fit = person.fit(person.test_id)
    assert "<u " not in str(fit["parts"]) and "&lt;u" in fit["parts"]["standing"]
    assert "<u " not in str(person.client.get("readings", params=well).json()["data"])
    assert "script-src 'self';" in person.client.get("queue").headers["Content-Security-Policy"]
