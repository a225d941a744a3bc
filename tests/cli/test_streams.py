"""Every command on a stream that lacks characters, as a redirected one does on Windows."""

import io
import sys

import pytest

from stigmergy_baselines.cli import app, main

COMMANDS = [command.callback.__name__ for command in app.registered_commands]


@pytest.fixture(params=["cp1252", "ascii"])
def run(request, monkeypatch, tmp_path):
    def with_narrow_streams(*args):
        streams = [io.TextIOWrapper(io.BytesIO(), request.param) for _ in range(2)]
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            code = main(args)
        for stream in streams:
            stream.flush()
        return code, *(stream.buffer.getvalue() for stream in streams)

    monkeypatch.chdir(tmp_path)
    return with_narrow_streams


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help(run, command):
    code, out, err = run(*command, "--help")
    assert (code, err) == (0, b"")
    assert b"Usage" in out


def test_a_name_in_a_result_and_in_an_error(run, tmp_path):
    (tmp_path / "towns.edges").write_text("Łódź b\nb c\n", encoding="utf-8")
    code, out, _ = run("worlds", "towns.edges", "--nest", "Łódź", "--food", "c")
    assert code == 0
    assert rb"\u0141" in out
    code, _, err = run("worlds", "towns.edges", "--nest", "Łeba", "--food", "c")
    assert code == 2
    assert rb"\u0141eba" in err
