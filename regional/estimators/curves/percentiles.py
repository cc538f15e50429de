"""The fixed points of a duration curve."""

# Seventeen points, closer together in both tails, as in the method of Shu and Ouarda (2012).
EXCEEDANCES_PCT: tuple[float, ...] = (0.01, 0.1, 1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99, 99.9, 99.99)
