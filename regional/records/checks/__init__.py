"""Whether a record can be trusted: screening, trends and steps, stationarity, and long memory."""
