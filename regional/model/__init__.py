"""The regional model that answers: an estimator with calibrated intervals."""
