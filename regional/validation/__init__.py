"""Cross-validation, scores and intervals."""
