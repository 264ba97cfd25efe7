"""The largest case that Podline takes on."""

MAX_STOPS = 600  # both directions together
MAX_HUBS = 24
MAX_STEPS = 2880
MAX_COUPLED = 32
MAX_UNITS = 5000
MAX_SOC_LEVELS = 2048
