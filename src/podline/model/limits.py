"""The largest case that Podline takes on."""

MAX_LINES = 40
MAX_STOPS = 4000  # all lines and directions together
MAX_HUBS = 100
MAX_STEPS = 2880
MAX_COUPLED = 32
MAX_UNITS = 5000
MAX_SOC_LEVELS = 2048
