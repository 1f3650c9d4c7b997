"""The fault table: each fault of a circuit, tried with the real controller."""
