"""The rows of demand and flows, the deviations and budgets, and the weight of waiting."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from podline.importing.assembly.drafts import Choices, Draft
from podline.importing.days import is_undated
from podline.importing.log import Log, counted, listed
from podline.importing.ridership.uncertainty import observed_budgets, observed_deviation
from podline.model.arrays import Floats
from podline.model.demand import LineDemand, LineFlow
from podline.model.settings import Horizon

ONE_DAY_DEVIATION_PERCENT = 30.0
DECIMALS = 4
_FEW_DAYS = 5
_UNSERVED_MINUTES = 60
_QUIET_SHARE = 0.6


class DemandRows:
    """Also the `settings` that go with them, and `comments` on those."""

    def __init__(self, drafts: Sequence[Draft], horizon: Horizon, choices: Choices, log: Log) -> None:
        self._horizon, self._choices, self._log = horizon, choices, log
        self.demand: list[LineDemand] = []
        self.flows: list[LineFlow] = []
        self.settings: dict[str, Any] = {}
        self.comments: dict[str, str] = {}
        ridden = [draft for draft in drafts if draft.observed]
        if ridden:
            budgets = [self._add(draft) for draft in ridden]
            steps, segments = (max(each[at] for each in budgets) for at in (0, 1))
            self.settings["uncertainty"] = {"steps_per_segment": steps, "segments_per_step": segments}
            self.comments["uncertainty"] = "\n".join(dict.fromkeys(each[2] for each in budgets))
            if budgets[1:]:
                self.comments["uncertainty"] += "\nThe largest budgets of any line hold for all."
            counts = {draft.name: _segments_and_boardings(draft) for draft in ridden}
            segments_ridden, boardings = np.sum(list(counts.values()), axis=0)
            self._weigh_waiting(segments_ridden / boardings, "The mean ride is")
            if ridden[1:]:
                rides = {name: length / riders for name, (length, riders) in counts.items() if length and riders}
                self._weigh_lines(segments_ridden / boardings, rides)
        elif not choices.keep_timetable:
            self._add_template(drafts)

    def _add(self, draft: Draft) -> tuple[int, int, str]:
        assert draft.observed
        loads, days, log, period = _loads(draft), draft.observed.days, draft.log, self._choices.period_minutes
        nominal, totals = loads.mean(axis=0), loads.sum(axis=(1, 2))
        dates = "" if is_undated(days[0]) else f" ({days[0]})" if len(days) == 1 else f" ({days[0]} to {days[-1]})"
        mean = "" if draft.observed.assumed else f", the mean of {counted(len(days), 'day')}{dates}"
        log.note("read", f"demand is {counted(nominal.sum(), 'segment-passenger')} a day{mean}")
        quiet = [
            day for day, total in zip(days, totals, strict=True) if total < _QUIET_SHARE * np.quantile(totals, 0.9)
        ]
        if quiet and dates:
            log.note(
                "to do", f"check whether these quiet days are holidays, and leave them out with --days: {listed(quiet)}"
            )
        deviation, steps, segments, comment = self._uncertainty(loads, log)
        nominal, deviation = nominal.round(DECIMALS), deviation.round(DECIMALS)
        self.demand += [
            LineDemand(direction, seq, at * period, (at + 1) * period, float(nominal[index, at]),
                       float(deviation[index, at]), draft.name)
            for index, (direction, seq) in enumerate(_segments(draft))
            for at in np.flatnonzero(nominal[index] > 0).tolist()
        ]  # fmt: skip
        if draft.observed.flows_estimated and not draft.observed.assumed:
            self._log.note("assumed", "who rides from where to where, in flows.csv, is estimated")
        for half in draft.halves:
            assert half.flows is not None
            table = half.flows.round(DECIMALS)
            self.flows += [
                LineFlow(half.direction, origin + 1, to + 1, start * period, (start + 1) * period, people, draft.name)
                for (origin, to, start), people in zip(
                    np.argwhere(table > 0).tolist(), table[table > 0].tolist(), strict=True
                )
            ]
        return steps, segments, comment

    def _uncertainty(self, loads: Floats, log: Log) -> tuple[Floats, int, int, str]:
        choices, days = self._choices, len(loads)
        if days > 1 and choices.deviation_percent is None:
            deviation = observed_deviation(loads, choices.quantile)
            how = f"the deviation is the {choices.quantile:g} quantile of the {days} days less their mean"
            if days < _FEW_DAYS:
                how += "; so few days understate it, and --deviation-percent states one instead"
            found = observed_budgets(
                loads, deviation, choices.period_minutes / self._horizon.step_minutes, choices.quantile
            )
            steps, segments = found.steps_per_segment, found.segments_per_step
            totals = loads.sum(axis=(1, 2))
            why = (
                f"allow a day up to {found.heaviest / totals.mean() - 1:.0%} above the mean, and so cover "
                f"{(totals <= found.heaviest + 1e-6).sum()} of the {days} days; the busiest was "
                f"{totals.max() / totals.mean() - 1:.0%} above it"
            )
        else:
            percent = ONE_DAY_DEVIATION_PERCENT if choices.deviation_percent is None else choices.deviation_percent
            deviation = loads.mean(axis=0) * percent / 100
            how = f"the deviation is assumed at {percent:g} % of the demand (--deviation-percent)"
            steps, segments = math.ceil(self._horizon.steps / 4), math.ceil(len(deviation) / 2)
            why = "are a quarter of the day and half of the segments; several days of ridership would measure them"
        budgets = (
            f"the budgets, {counted(steps, 'step')} per segment and {counted(segments, 'segment')} per step, {why}"
        )
        log.note("assumed", how)
        log.note("assumed", budgets)
        return deviation, steps, segments, f"{log.prefix}In demand.csv, {how}.\nHere {budgets}."

    def _weigh_waiting(self, segments_per_ride: float, measured: str) -> None:
        hourly = self._choices.value_of_time
        waiting = float(f"{hourly / 60 / segments_per_ride:.3g}")
        self.settings["weights"] = {"waiting": waiting, "unserved": round(waiting * _UNSERVED_MINUTES, 8)}
        self.comments["weights.waiting"] = (
            f"{measured} {segments_per_ride:.2f} segments, and a rider queues for each. At an assumed {hourly:g} an "
            f"hour, a minute in one queue costs {hourly:g} / 60 / {segments_per_ride:.2f}."
        )
        self.comments["weights.unserved"] = f"Assumed: as much as {_UNSERVED_MINUTES} minutes of waiting."
        ride = f"a ride of {segments_per_ride:.1f} segments"
        self._log.note(
            "assumed", f"waiting costs {hourly:g} an hour (--value-of-time): a weight of {waiting:g} for {ride}"
        )

    def _weigh_lines(self, mean_ride: float, rides: dict[str, float]) -> None:
        self.settings["lines"] = {name: {"weight": float(f"{mean_ride / ride:.3g}")} for name, ride in rides.items()}
        for name, ride in rides.items():
            self.comments[f"lines.{name}"] = (
                f"The mean ride here is {ride:.2f} segments, against {mean_ride:.2f} on all lines. "
                "With this weight, an hour of waiting is worth the same on each."
            )

    def _add_template(self, drafts: Sequence[Draft]) -> None:
        self._log.note(
            "to do",
            "demand.csv is a template of zeros. Import again with --riders-per-day N for an assumed day, with "
            "--ridership for a counted one, or with --keep-timetable to plan today's trips. Or, in each row, put the "
            "people who ride that segment in that hour under passengers and how many more there may be under "
            "deviation, and set [uncertainty] in case.toml",
        )
        lengths = [len(half.times) for draft in drafts for half in draft.halves]
        self._weigh_waiting(max(sum(lengths) / len(lengths) / 3, 1), "A ride is taken as a third of the line,")
        start, end = self._horizon.start_minute, self._horizon.end_minute
        self.demand = [
            LineDemand(direction, seq, max(hour, start), min(hour + 60, end), 0.0, 0.0, draft.name)
            for draft in drafts
            for direction, seq in _segments(draft)
            for hour in range(start // 60 * 60, end, 60)
        ]


def _segments_and_boardings(draft: Draft) -> tuple[float, float]:
    """On the mean day: the segments ridden, and the riders."""
    assert draft.observed
    boardings = sum(course.boardings.mean() for course in draft.observed.courses)
    return float(_loads(draft).mean(axis=0).sum()), float(boardings)


def _loads(draft: Draft) -> Floats:
    return np.concatenate([half.loads for half in draft.halves if half.loads is not None], axis=1)


def _segments(draft: Draft) -> Iterator[tuple[Any, int]]:
    return ((half.direction, seq) for half in draft.halves for seq in range(1, len(half.course)))
