"""The judge of RMI for `run`, `simulate` and `soak`: `rules` give `duties`, which find their breaches."""
