"""The compose file's own commands, run as processes. Only addresses and the volume's path are replaced."""

import contextlib
import json
import re
import subprocess
import sys

import httpx
import pytest
import redis
import yaml

from gsoccp_api.healthcheck import port_of
from tests.jobs.workloads import SMALL, answer, undisturbed
from tests.servers import GSOCCP, READY_SECONDS, ROOT, Process, environment, free_port, require, wait_until

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def instruction(name):
    """The last JSON list that the Dockerfile gives to an instruction."""
    joined = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    return json.loads(re.findall(rf"^{name} [^[]*(\[.*\])$", joined, re.MULTILINE)[-1])


def unset(text):
    """What Compose makes of a text when no variable is set."""
    return re.sub(r"\$\{\w+:-(.*)\}", r"\1", text)


def test_only_the_api_is_published_and_only_on_loopback():
    assert {name: service["ports"] for name, service in SERVICES.items() if "ports" in service} == {
        "api": ["127.0.0.1:8000:8000"]
    }


def test_the_compose_commands_make_a_working_service(tmp_path):
    api_port, redis_port = free_port(), free_port()
    here = {"0.0.0.0": "127.0.0.1", "8000": api_port, "6379": redis_port, "/data": tmp_path}
    here["redis://redis:6379/0"] = f"redis://127.0.0.1:{redis_port}/0"

    def localised(words):
        return [str(here.get(word, unset(word))) for word in words]

    def start(name, program, extra=()):
        settings = SERVICES[name].get("environment", {})
        defaults = {variable: unset(value) for variable, value in settings.items()}
        command = [*program, *localised(SERVICES[name]["command"]), *extra]
        process = Process(command, tmp_path / f"{name}.log", defaults).start()
        running.callback(process.kill_all)
        return process

    def passes(command):
        settings = environment({"GSOCCP_PORT": api_port, "http_proxy": f"http://127.0.0.1:{redis_port}"})
        return subprocess.run(command, env=settings, capture_output=True, check=False).returncode == 0

    require("redis-server")
    assert instruction("ENTRYPOINT") == ["gsoccp"]
    with contextlib.ExitStack() as running, httpx.Client(base_url=f"http://127.0.0.1:{api_port}", timeout=90) as http:
        start("redis", [], ["--bind", "127.0.0.1"])
        redis_check = localised(SERVICES["redis"]["healthcheck"]["test"][1:])
        wait_until(lambda: passes(redis_check), what="Redis's check")
        api, worker = start("api", GSOCCP), start("worker", GSOCCP)
        wait_until(lambda: passes([sys.executable, *instruction("HEALTHCHECK")[1:]]), 60, "the image's check", 0.5)
        wait_until(lambda: http.get("/ready").is_success, READY_SECONDS, "a worker")
        assert answer(http.post("/solve?wait=60", json=SMALL).json()["result"]) == undisturbed(SMALL)
        assert http.get("/metrics", headers={"Host": "api:8000"}).is_success
        assert worker.stop() == 0
        assert http.get("/ready").status_code == 503
        assert api.stop() == 0
        assert not passes([sys.executable, *instruction("HEALTHCHECK")[1:]])
        with redis.Redis.from_url(here["redis://redis:6379/0"]) as client:
            assert client.info("memory")["maxmemory"]
            client.config_set("requirepass", "secret")
        assert not passes(redis_check)


@pytest.mark.parametrize(
    ("command", "variable", "port"),
    [
        ("/sbin/docker-init -- gsoccp serve --port 81", "82", 81),
        ("python /opt/gsoccp/bin/gsoccp serve --port=81", "", 81),
        ("python /opt/gsoccp/bin/gsoccp serve", "82", 82),
        ("supervisor --port 81", "82", 82),
        ("python /opt/gsoccp/bin/gsoccp serve", "tcp://10.0.0.1:82", 8000),
        ("python /opt/gsoccp/bin/gsoccp worker --redis-url redis://redis", "", None),
    ],
)
def test_the_health_check_finds_the_port_of_the_container(command, variable, port):
    assert port_of(command.split(), variable) == port
