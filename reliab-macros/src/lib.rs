//! The attributes and derives of reliab.
