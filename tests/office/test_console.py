"""Windows' console: its encodings, and its Ctrl-C."""

import io
import os
import subprocess
import sys
from types import SimpleNamespace
from unittest import mock

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

from macrolens.tasks.runtime import servers
from macrolens.tasks.runtime.output import print_any_character
from macrolens.tasks.runtime.progress import Reporter


def printed(say, text, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="")
    with mock.patch.multiple(sys, stdout=stream, stderr=stream):
        print_any_character()
        say(text)
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("say", [print, typer.echo, lambda text: Reporter().say(text)])
def test_what_cp1252_lacks_is_spelt_out(say):
    assert printed(say, "Växjö → −0.5 Ł", "cp1252") == "Växjö -> -0.5 \\u0141\n"
    assert printed(say, "Växjö → −0.5 Ł", "utf-8") == "Växjö → −0.5 Ł\n"


@given(st.text(st.characters(min_codepoint=32)), st.sampled_from(["cp1252", "cp437", "utf-8"]))
def test_no_character_stops_a_command_or_vanishes(text, encoding):
    assert len(printed(print, text, encoding)) > len(text)


def test_on_windows_a_server_gets_a_process_group_of_its_own(monkeypatch):
    windows = SimpleNamespace(platform="win32", executable=sys.executable)
    monkeypatch.setattr(servers, "sys", windows)
    with mock.patch("subprocess.Popen") as popen, servers.watched("dvc", [], {}, subprocess.PIPE):
        assert popen.call_args.kwargs["creationflags"] == 0x200


def test_elsewhere_it_gets_a_session_of_its_own():
    with servers.watched("this", [], {}, subprocess.DEVNULL) as process:
        assert os.getpgid(process.pid) != os.getpgid(0)
