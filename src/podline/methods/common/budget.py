"""How much of a solve's time or iterations is gone."""

from podline.methods.common.base_job import BaseJob


class Budget:
    def __init__(self, job: BaseJob) -> None:
        self._job, self._first_second = job, job.seconds
        self.rounds = 0
        self.reserve_seconds = 0.0
        """Kept back for proving and checking the last plan."""

    @property
    def spent(self) -> float:
        """From 0 to 1. Without a time limit it depends on the rounds alone, so that a solve can be repeated."""
        limits = self._job.limits
        spent = 0.0 if limits.iterations is None else self.rounds / limits.iterations
        if limits.time_limit is not None:
            seconds = limits.time_limit - self._first_second - self.reserve_seconds
            spent = max(spent, (self._job.seconds - self._first_second) / seconds if seconds > 0 else 1.0)
        return min(spent, 1.0)

    def share_since(self, since: float, until: float) -> float:
        """How far the budget has come from `since` to `until`."""
        return min(1.0, (self.spent - since) / (until - since)) if until > since else 1.0
