"""The files that `nrs08-wiring` writes."""
