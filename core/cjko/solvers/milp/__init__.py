"""`solver=saa`, `robust` and `oa`: mixed-integer programmes on HiGHS."""
