//! Reliability levels as types, unreliable phases and the fault runtime.
