"""The constrained JKO scheme: clouds of scenarios that move in steps of bounded Wasserstein length."""
