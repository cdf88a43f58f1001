"""From what the instruments report to one trusted value of each quantity."""
