"""The sandbox's server, and the command around it."""

import http.client
import json
import re
import signal
import subprocess
import sys
from contextlib import closing

import pytest

from stigmergy_baselines.cli import main
from stigmergy_baselines.experiments.viewing.server import MOST_BYTES

SMALL = ("--world", "double-bridge", "--policy", "random")
ONE_STEP = '{"steps": 1}'


def ask(port, method, path, body=None, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_only_its_own_page_may_use_it(serve):
    address, port = serve(*SMALL).server_address
    assert address == "127.0.0.1"
    for headers in [
        {"Host": f"example.com:{port}"},
        {"Host": f"localhost.example.com:{port}", "Origin": f"http://localhost.example.com:{port}"},
        {"Host": ""},
        {"Origin": "http://example.com"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ]:
        assert ask(port, "GET", "/", **headers)[0] == 403
        assert ask(port, "POST", "/advance", ONE_STEP, **headers)[0] == 403
    for steps, host in enumerate([f"127.0.0.1:{port}", "localhost:9000"], start=1):
        _, view = ask(port, "POST", "/advance", ONE_STEP, Host=host, Origin=f"http://{host}")
        assert json.loads(view)["step"] == steps


def test_bad_requests_get_a_reason_and_the_run_goes_on(serve, capsys):
    _, port = serve(*SMALL).server_address
    for expected, request, headers in [
        (404, ("GET", "/../server.py"), {}),
        (413, ("POST", "/advance"), {"Content-Length": MOST_BYTES + 1}),
        (411, ("POST", "/advance"), {"Content-Length": -1}),
        (400, ("POST", "/advance", "{"), {}),
        (400, ("POST", "/advance", b"\xff"), {}),
        (400, ("POST", "/advance", "[]"), {}),
        (400, ("POST", "/advance", "[" * MOST_BYTES), {}),
    ]:
        status, answer = ask(port, *request, **headers)
        assert (status, list(json.loads(answer))) == (expected, ["error"])
    assert json.loads(ask(port, "POST", "/advance", ONE_STEP)[1])["step"] == 1
    assert capsys.readouterr().err == ""


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_command_prints_its_address_keeps_its_port_and_ends_at_ctrl_c(capsys):
    command = [sys.executable, "-m", "stigmergy_baselines", "play", *SMALL, "--no-browser"]
    with subprocess.Popen(
        [*command, "--port", "0"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A suite that runs in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            port = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())[1]
            assert main(["play", *SMALL, "--no-browser", "--port", port]) == 2
            assert f"port {port} is in use: give another --port" in capsys.readouterr().err
            with closing(http.client.HTTPConnection("127.0.0.1", int(port))) as left_open:
                left_open.request("GET", "/")
                assert b"Draw walls" in left_open.getresponse().read()
                process.send_signal(signal.SIGINT)
                assert process.communicate(timeout=50) == ("", "")
            assert process.returncode == 0
        finally:
            process.kill()
