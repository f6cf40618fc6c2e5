//! Vectors, sparse matrices, kernels and preconditioners at any reliability level.
