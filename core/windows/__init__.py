"""The range rule as sets of sites of which a trip needs one, and what a change of stations is worth."""
