"""Runs a circuit in virtual time."""
