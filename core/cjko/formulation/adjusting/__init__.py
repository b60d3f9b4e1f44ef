"""From candidates to certified plans: the cJKO flows, the check, and exact stock and shares."""
