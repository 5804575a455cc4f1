"""The figures that the five papers publish, recomputed. One module for each member."""
