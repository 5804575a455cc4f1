"""How likely a timber member is to have failed by a given time, and how sure we are of that."""
