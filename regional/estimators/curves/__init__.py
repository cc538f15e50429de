"""Flow-duration curves at ungauged sites, by the approaches of Khaliq (2021, §4.3)."""
