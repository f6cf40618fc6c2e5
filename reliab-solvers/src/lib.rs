//! Fault-tolerant iterative solvers.
