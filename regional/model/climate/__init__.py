"""Weather and calibrated runoff models at the donors, and what they say of a changed climate."""
