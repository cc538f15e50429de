"""What flows measured at a site add to the regional estimate."""
