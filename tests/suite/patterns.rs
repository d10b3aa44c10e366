//! XPath patterns mean the same to the validator and the reasoner.
