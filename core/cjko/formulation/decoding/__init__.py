"""From openings to approximate stock and shares, in compiled code."""
