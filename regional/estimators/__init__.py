"""What is carried from gauges to a site: index flow, regression, kriging, learners, duration curves, daily series."""
