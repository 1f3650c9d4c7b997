"""The two small boards that must be made: the GPIO board and the watchdog card."""
