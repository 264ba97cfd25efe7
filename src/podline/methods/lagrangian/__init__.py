"""The proven lower bound: a Lagrangian split into legs and fleet. docs/bound.md has the argument."""
