"""The covariance as a tree: kernels at the leaves, under sums, products and choices of columns."""
