"""The proven lower bound: a Lagrangian split into legs and fleet. docs/method.md has the argument."""
