"""What the solvers share: the scaled network and its slots, programmes, and stock and shares for given openings."""
