//! Claims that look provable and are false.
