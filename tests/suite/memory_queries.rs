//! Queries, rules and validations that need more memory than there is.
