"""How a plan stands up to days on which running times and energy use scatter."""
