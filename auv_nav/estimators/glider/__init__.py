"""`gsm` and `hdm`: the flight models of an underwater glider."""
