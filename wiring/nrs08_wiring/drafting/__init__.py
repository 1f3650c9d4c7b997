"""From a station to its circuit, rung by rung."""
