"""Backends, cost plans, and jobs that survive a crash."""
