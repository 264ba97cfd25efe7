import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from runs.toy_tasks import holders, misbehave, square, wait_until, wait_until_ended

from podline.children.child_process import ChildEndedError, ChildProcess
from podline.children.interpreter import find_python
from podline.model.errors import InputError


@pytest.fixture
def child():
    started = ChildProcess.start()
    yield started
    started.end()


def test_results_errors_and_crashes_come_back(child):
    assert child.call(square, 3) == 9
    assert child.call(os.write, 1, b"chatter") == 7
    with pytest.raises(InputError, match=r"^no such stop$"):
        child.call(misbehave, "refuse")
    with pytest.raises(ZeroDivisionError, match="in misbehave"):
        child.call(misbehave, "raise")
    with pytest.raises(ChildEndedError, match="signal 9"):
        child.call(misbehave, "crash")


def test_it_has_the_path_of_its_parent_and_outlasts_a_talkative_site(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path / f"plug{os.pathsep}in")
    child = ChildProcess.start()
    assert child.call(eval, "__import__('sys').path", {}) == sys.path
    child.end()


STARTS = {
    "a call": "from podline.children.child_process import ChildProcess\nChildProcess.start().call(held, '.', 'slow')",
    "a compilation": (
        "from podline.kernels import second_process as second\n"
        "with second.compiling_alongside('toy', 'script'):\n"
        " second.note_compilation_in('other'); second.wait_for_kernels_of('toy')"
    ),
}


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_it_ends_when_its_parent_is_killed(tmp_path, start):
    imports = f"import sys; sys.path[:0] = {[str(tmp_path), *sys.path]}\nfrom runs.toy_tasks import held\n"
    (tmp_path / "script.py").write_text(imports + "held('.', 'slow')")
    parent = subprocess.Popen([sys.executable, "-c", imports + start], cwd=tmp_path, stderr=subprocess.PIPE)
    [pid] = wait_until(lambda: holders(tmp_path, "slow"))
    parent.send_signal(signal.SIGKILL)
    assert parent.communicate(timeout=60)[1] == b""
    wait_until_ended(pid)


@pytest.mark.parametrize("name", ["qgis-bin", "python-studio", "", None])
def test_inside_another_application_the_real_python_is_found(tmp_path, monkeypatch, name):
    if name:
        (tmp_path / name).write_text(f"#!/bin/sh\ntouch {tmp_path}/started\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setattr(sys, "executable", name and str(tmp_path / name))
    assert Path(find_python()).is_relative_to(sys.exec_prefix)
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    assert ChildProcess.start() is None
    assert not (tmp_path / "started").exists()


def test_another_version_of_python_is_not_taken(tmp_path, monkeypatch):
    (tmp_path / "python3").write_text("#!/bin/sh\necho 34018032\n")
    (tmp_path / "python3").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python3"))
    assert Path(find_python()).is_relative_to(sys.exec_prefix)


def test_a_frozen_application_starts_nothing(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert ChildProcess.start() is None
