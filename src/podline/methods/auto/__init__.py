"""The default method: annealing over duties, beside the lower bound."""
