//! Files that need more memory than there is.
