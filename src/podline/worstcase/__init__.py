"""Queues, and the adversary that makes them as costly as the budgets allow."""
