"""The travel time of releases from a dam (Elabd 2010, chapter 6)."""
