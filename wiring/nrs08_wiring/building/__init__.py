"""From a circuit to what a panel shop builds: wires, terminals, places and the order list."""
