"""A column that chars, after Marcolan Júnior and de Moraes (2018)."""
