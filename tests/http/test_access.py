import asyncio

import httpx
import pytest
from starlette.responses import Response

from gsoccp_api.access import Access
from gsoccp_api.listener import listen
from gsoccp_api.settings import HttpSettings
from gsoccp_worker.errors import CannotStart
from tests.http.cases import AFFINE, bearer, finished, problem_details

ALICE, BOB = bearer("alice-key"), bearer("bob-key")


@pytest.mark.parametrize("authorization", [None, "Bearer", "Bearer alice", "Bearer alice-key2", "Basic alice-key"])
def test_a_missing_or_wrong_key_is_a_401(guarded, authorization):
    response = guarded.http.get("/jobs", headers={"Authorization": authorization} if authorization else {})
    assert problem_details(response, 401)["code"] == ("wrong_key" if "Bearer" in (authorization or "") else "no_key")
    assert response.headers["WWW-Authenticate"] == "Bearer"


def test_a_key_that_is_not_ascii_is_merely_wrong(guarded):
    problem_details(guarded.http.get("/jobs", headers={b"Authorization": b"Bearer \xff\xe9"}), 401)


def test_only_the_probes_and_the_pages_need_no_key(guarded):
    for page in ("/", "/docs", "/openapi.json", "/static/icon.svg"):
        assert guarded.http.get(page).status_code == 200
    paths = guarded.http.get("/openapi.json").json()["paths"]
    statuses = {path: {guarded.http.request(method, path).status_code for method in paths[path]} for path in paths}
    assert {path for path in paths if statuses[path] != {401}} == {"/health", "/ready"}


def test_a_job_belongs_to_its_key(guarded):
    once = {"Idempotency-Key": "the same words"}
    alices, bobs = (
        finished(guarded.http.post("/solve?wait=60", json={"problem": AFFINE}, headers=key | once))["id"]
        for key in (ALICE, BOB)
    )
    assert [job["id"] for job in guarded.http.get("/jobs", headers=BOB).json()["jobs"]] == [bobs] != [alices]
    unknown = problem_details(guarded.http.get("/jobs/0123", headers=BOB), 404)
    assert unknown["code"] == "unknown_job_for_key" and "deleted" not in unknown["detail"]
    for path, methods in guarded.http.get("/openapi.json").json()["paths"].items():
        for method in methods if "{id}" in path else ():
            assert guarded.http.request(method, path.format(id=alices), headers=BOB).json() == unknown
    finished(guarded.http.get(f"/jobs/{alices}", headers={"Authorization": "bearer  alice-key"}))
    assert "alice-key" not in guarded.api.log


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://foreign.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "foreign.example", "Origin": "http://foreign.example"},
        {"Host": "127.0.0.1.foreign.example"},
        {"Host": "[broken"},
    ],
)
def test_without_keys_a_foreign_page_is_refused(server, headers):
    problem_details(server.http.post("/solve", json={"problem": AFFINE}, headers=headers), 403)


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "LocalHost:8000", "[::1]:8000"])
def test_without_keys_the_services_own_page_is_served(server, host):
    assert server.http.get("/jobs", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


def test_with_a_key_any_name_of_the_host_will_do(guarded):
    assert guarded.http.get("/jobs", headers=ALICE | {"Host": "solver.example"}).status_code == 200


@pytest.mark.parametrize(("origin", "allowed"), [("https://lab.example", True), ("https://foreign.example", False)])
def test_only_a_listed_origin_passes_the_browsers_preflight(guarded, origin, allowed):
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    response = guarded.http.options("/solve", headers={"Origin": origin, **asking})
    assert (response.headers.get("Access-Control-Allow-Origin") == origin) is allowed


@pytest.mark.parametrize("host", ["0.0.0.0", ""])
def test_without_keys_only_loopback_is_listened_on(host):
    with pytest.raises(CannotStart, match="GSOCCP_API_KEYS"):
        listen(HttpSettings(host=host, port=0, api_keys=" , ", allow_anonymous=False))


@pytest.mark.parametrize("consent", [{"api_keys": "key"}, {"allow_anonymous": True}])
def test_keys_or_consent_allow_any_address(consent):
    with listen(HttpSettings(host="0.0.0.0", port=0, **consent)) as listener:
        assert listener.getsockname()[0] == "0.0.0.0"


@pytest.mark.parametrize(("setting", "header"), [("allowed_origins", "Origin"), ("allowed_hosts", "Host")])
def test_a_star_allows_every_name(setting, header):
    for allowed, status in (("*", 200), ("other.example", 403)):
        service = httpx.ASGITransport(Access(Response(), HttpSettings(api_keys="", **{setting: allowed})))
        asked = httpx.AsyncClient(transport=service).get("http://localhost/jobs", headers={header: "lab.example"})
        assert asyncio.run(asked).status_code == status


def test_the_port_that_kubernetes_sets_is_ignored(monkeypatch):
    monkeypatch.setenv("GSOCCP_PORT", "tcp://10.0.0.11:80")
    assert HttpSettings().port == 8000
