"""What is carried from the donors to a site."""
