"""The frame and stylesheet that every report shares, and the gauge report."""
