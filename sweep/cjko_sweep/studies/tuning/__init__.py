"""`cjko tune`: a search for good settings, Taguchi's or an adaptive one, and then a test against the defaults."""
