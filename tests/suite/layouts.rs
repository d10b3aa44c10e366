//! Polymorphic code follows a value's static type, whatever its layout.
