"""Programs written against the first release keep working. `released/first.json` is never written again."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from tests.http.released import surface
from tests.servers import ROOT, environment

COMMIT = "5e6de71"
RELEASED = Path(__file__).parent / "released"
FIRST = json.loads((RELEASED / "first.json").read_text())
ANSWERS = {"check": "Verdict", "validate": "Validation", "runs": "RunPage", "items": "ItemPage"}


def test_every_flag_setting_route_and_field_is_still_there(server):
    missing = set(FIRST["names"]) - set(surface.names(server.http.get("/openapi.json").json()))
    # A bound may now be any expression, so its infinities are no longer listed.
    assert missing <= {f"Box.{side} = {sign}inf" for side in ("lower", "upper") for sign in ("", "-")}


@pytest.mark.parametrize("name", FIRST["signatures"])
def test_a_public_name_takes_what_it_took(name):
    before, now = FIRST["signatures"][name], surface.signatures()[name]
    if before and isinstance(before[0], str):
        assert set(before) <= set(now)
        return
    assert [parameter[:2] for parameter in now[: len(before)]] == [parameter[:2] for parameter in before]
    assert {name for name, _, required in now if required} <= {name for name, _, required in before if required}


def test_what_the_first_client_sent_gets_answers_that_it_could_read(server):
    job = None
    for method, target, body, status in FIRST["sent"]:
        response = server.http.request(method, target.format(id=job).replace("wait=25.0", "wait=60"), content=body)
        assert response.status_code == status, (target, response.text)
        if status != 204:
            model = "ProblemDetails" if status >= 400 else ANSWERS.get(response.url.path.rpartition("/")[2], "Job")
            jsonschema_rs.validate({"$ref": f"#/$defs/{model}", **FIRST["required"]}, response.json())
            job = response.json().get("id", job)


def clients():
    """A copy without history has only today's; the test above then stands in for the first release's."""
    found = subprocess.run(f"git cat-file -e {COMMIT}", shell=True, cwd=ROOT, capture_output=True)
    return ["today", COMMIT] if found.returncode == 0 else ["today"]


@pytest.mark.parametrize("client", clients())
def test_a_program_of_the_first_release_runs(server, tmp_path, client):
    source = ROOT if client == "today" else tmp_path
    if client == COMMIT:
        archive = subprocess.check_output(["git", "archive", COMMIT, "core", "worker", "api"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", tmp_path], input=archive, check=True)
    packages = ":".join(str(source / part) for part in ("core", "worker", "api"))
    settings = environment({"GSOCCP_URL": server.url, "PYTHONPATH": packages, "GSOCCP_CACHE_DIR": tmp_path / "cache"})
    ran = subprocess.run([sys.executable, RELEASED / "program.py"], env=settings, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
