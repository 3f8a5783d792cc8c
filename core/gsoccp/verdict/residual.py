"""Old names, until their users have switched."""

from gsoccp.verdict.gate import CONTACT_ERROR, RESIDUAL, WORST_BLOCK, Gauge, measure

Court = Gauge
__all__ = ["CONTACT_ERROR", "RESIDUAL", "WORST_BLOCK", "Court", "measure"]
