"""The first three failures among the twelve joists of a floor."""
