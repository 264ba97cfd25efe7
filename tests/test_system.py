import os
import subprocess
import sys

import pytest

from podline import system


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, [1.5]),
        ("0::/", {"cpu.max": "max 100000\n"}, []),
        ("0::/pod/box", {"pod/box/cpu.max": "max 100000", "pod/cpu.max": "400000 100000"}, [4]),
        (
            "5:memory:/x\n4:cpu,cpuacct:/docker/x",
            {"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"},
            [0.5],
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, []),
    ],
)
def test_container_quotas_are_read(tmp_path, membership, files, quotas):
    for name, text in {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{k}": v for k, v in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(system.cpu_quotas(tmp_path)) == quotas


@pytest.mark.parametrize(("quotas", "cores"), [([], 8), ([2.5, 16], 3), ([0.2], 1), ([64], 8)])
def test_the_cores_are_those_of_the_affinity_and_the_quota(monkeypatch, quotas, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(system, "cpu_quotas", lambda: quotas)
    assert system.usable_cores() == cores


@pytest.mark.parametrize(
    ("platform", "printed"),
    [
        ("linux", r"""podline solve 'My line\' --out 'a&b' 'C:\plans' 3"""),
        ("win32", r"""podline solve "My line\\" --out "a&b" C:\plans 3"""),
    ],
)
def test_printed_commands_suit_the_shell(monkeypatch, platform, printed):
    monkeypatch.setattr(sys, "platform", platform)
    assert system.shell_command("podline", "solve", "My line\\", "--out", "a&b", r"C:\plans", 3) == printed


@pytest.mark.skipif(sys.platform == "win32", reason="asks for the POSIX process group")
def test_a_detached_process_is_out_of_reach_of_ctrl_c():
    child = system.start_detached([sys.executable, "-c", "import os; print(os.getpgrp())"], stdout=subprocess.PIPE)
    assert int(child.communicate()[0]) != os.getpgrp()


def test_on_windows_it_gets_a_process_group_of_its_own(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: options)
    options = system.start_detached(["x"])
    assert options["creationflags"] & 0x200
    assert "start_new_session" not in options
