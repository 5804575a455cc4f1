"""A gypsum-lined stud wall in fire, after Clancy (2002): heat in the section, then the stud."""
