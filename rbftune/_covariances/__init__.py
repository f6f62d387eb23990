"""The kinds of covariance, and the families of them that a search runs over."""
