"""A column that chars, by the reduced cross-section method: Marcolan Júnior and de Moraes (2018)."""
