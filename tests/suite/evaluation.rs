//! The planned executor against a plain evaluator of the algebra, and against spareval.
