"""The half-width of a 90% interval of a normal distribution, in standard deviations."""

# As tables print it. Stored studies were calibrated with this value, so every interval of a flow uses it.
Z90 = 1.645
# To full precision, for the interval of a proportion.
Z90_EXACT = 1.6448536269514722
