import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import filelock
import pytest
from small_cases import CASES

import podline
from podline.formats.folder_lock import locked

CASE = CASES / "tiny-1"
HOLDER = """
import pathlib, sys
from podline.formats.folder_lock import locked
with locked(pathlib.Path(sys.argv[1]), sys.argv[2]):
    print(flush=True)
    input()
"""


@contextmanager
def held_elsewhere(folder, command):
    """The holder is killed in the end, so it cannot tidy up."""
    arguments = [sys.executable, "-c", HOLDER, folder, command]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        try:
            assert holder.stdout.readline()
            yield
        finally:
            holder.kill()


@pytest.mark.parametrize(
    "arguments",
    [("solve", CASE), ("compare", CASE), ("sweep", CASE, "--set", "weights.waiting=1,2"), ("experiments", "--quick")],
    ids=lambda arguments: arguments[0],
)
def test_a_second_run_into_one_folder_is_refused(command, tmp_path, arguments):
    with held_elsewhere(tmp_path, arguments[0]):
        code, said = command(*arguments, "--out", tmp_path)
    assert code == 2
    assert f"{tmp_path}: another run of '{arguments[0]}' is saving there" in said


def test_a_solve_holds_its_folder_against_other_solves_and_results(tmp_path):
    case, refusals = podline.read_case(CASE), []
    result = podline.solve(case, iterations=2)

    def intrude(_):
        with ThreadPoolExecutor(1) as pool:
            refusals.append(pool.submit(podline.solve, case, iterations=2, save_to=tmp_path).exception())
            refusals.append(pool.submit(result.write, tmp_path).exception())

    podline.solve(case, iterations=2, save_to=tmp_path, progress=intrude)
    assert refusals and all("another run of 'solve'" in str(refusal) for refusal in refusals)
    assert [file.name for file in tmp_path.iterdir()] == ["plan.json"]


def test_studies_are_refused_in_python_too(tmp_path):
    case = podline.read_case(CASE)
    with held_elsewhere(tmp_path, "sweep"), pytest.raises(podline.InputError, match="another run of 'sweep'"):
        podline.sweep(case, {"weights.waiting": [1]}, tmp_path)
    with held_elsewhere(tmp_path, "compare"), pytest.raises(podline.InputError, match="another run of 'compare'"):
        podline.compare(case, tmp_path)


def test_other_commands_may_share_the_folder_and_a_crash_leaves_no_lock(tmp_path):
    with held_elsewhere(tmp_path, "sweep"), locked(tmp_path, "compare"):
        assert len(list(tmp_path.iterdir())) == 2
    with locked(tmp_path, "sweep"), locked(tmp_path, "sweep"):
        pass
    assert list(tmp_path.iterdir()) == []


def test_only_folders_made_for_the_lock_are_removed(tmp_path):
    with locked(tmp_path / "a" / "b", "solve"):
        assert (tmp_path / "a" / "b").is_dir()
    assert list(tmp_path.iterdir()) == []


def test_a_drive_without_locks_can_still_be_used(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError("No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    assert podline.solve(podline.read_case(CASE), iterations=2, save_to=tmp_path).plan == podline.read_plan(tmp_path)
