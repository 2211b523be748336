"""The tally: its rows and what each one is, its visits, strata, groups and filters."""
