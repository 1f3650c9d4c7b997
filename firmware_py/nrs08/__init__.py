"""Controller for the two-aspect exit indicator of RENFE norm NRS 08. Not safety-certified.

The public Python interface is what `nrs08.core`, `nrs08.station` and `nrs08.sim` list in `__all__`.
"""

__version__ = "0.3.0"
