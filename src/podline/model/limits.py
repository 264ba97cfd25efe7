"""The largest case that Podline takes on."""

from podline.model.errors import InputError

MAX_LINES = 40
MAX_STOPS = 4000  # all lines and directions together
MAX_HUBS = 100
MAX_STEPS = 2880
MAX_COUPLED = 32
MAX_LAYOVER_STEPS = 60  # the solvers have a state for each
MAX_UNITS = 5000
MAX_SOC_LEVELS = 2048
MAX_MEMORY_GB = 12

# What a solve keeps for each step: queues and prices by segment, and energy levels by hub and leg.
_BYTES_PER_SEGMENT_STEP = 400
_BYTES_PER_HUB_OR_LEG_STEP = 3000


def refuse_oversize(lines: int, stops: int, segments: int, hubs: int, legs: int, steps: int) -> None:
    """Raise if one size is beyond its limit, or if all together would not fit in memory."""
    for count, limit, things in (lines, MAX_LINES, "lines"), (stops, MAX_STOPS, "stops"), (hubs, MAX_HUBS, "hubs"):
        if count > limit:
            raise InputError(f"{count} {things} are more than the limit of {limit}")
    gigabytes = steps * (_BYTES_PER_SEGMENT_STEP * segments + _BYTES_PER_HUB_OR_LEG_STEP * (hubs + legs)) / 1e9
    if gigabytes > MAX_MEMORY_GB:
        raise InputError(
            f"{segments:,} segments, {hubs} hubs and {legs:,} legs over {steps:,} steps would take about "
            f"{gigabytes:.1f} GB to solve, above the limit of {MAX_MEMORY_GB} GB; "
            "raise horizon.step_minutes, or use fewer hubs or lines"
        )
