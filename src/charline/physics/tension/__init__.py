"""The heated tension member of Lau and Barrett (1998). `kernel` is the way in."""
