"""Jobs for the runner's tests, in a module that other processes can import."""

import os
import signal
import time
from pathlib import Path

import psutil

from podline.model.errors import InputError
from podline.model.plan import Activity, Duty, Plan, Summary


def square(number):
    return number * number


def plan_of(units: int) -> Plan:
    duty = Duty("A", (Activity("run", "A", 0, 2, "B"),))
    return Plan({"M": 1}, (duty,) * units, (("up", 1, 3),), Summary(1.5, float("inf"), 0))


def misbehave(how):
    if how == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    raise InputError("no such stop") if how == "refuse" else ZeroDivisionError("oops")


def held(folder, name):
    """Leave a sign of which process runs this, and finish once the file `go` exists."""
    (Path(folder) / f"{name}.{os.getpid()}").touch()
    wait_until((Path(folder) / "go").exists)
    return os.getpid()


def holders(folder, name):
    return [int(sign.suffix[1:]) for sign in Path(folder).glob(f"{name}.*")]


def wait_until(condition, tries=3000):
    for _ in range(tries):
        if found := condition():
            return found
        time.sleep(0.04)
    raise TimeoutError


def wait_until_ended(pid):
    """Sooner than a held task gives up."""

    def ended():
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended, tries=1000)
