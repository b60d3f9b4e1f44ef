"""`solver=paper`: the method as published."""
