//! The stable code of each kind of diagnostic.

use std::fmt;

macro_rules! codes {
    (
        errors { $($error:ident = $error_text:literal, $error_summary:literal;)* }
        warnings { $($warning:ident = $warning_text:literal, $warning_summary:literal;)* }
    ) => {
        /// What a diagnostic is about. A code is never reused for something else.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $(#[doc = $error_summary] $error,)*
            $(#[doc = $warning_summary] $warning,)*
        }

        impl Code {
            /// Every code, in order.
            pub const ALL: &[Code] = &[$(Code::$error,)* $(Code::$warning,)*];

            /// The code as users see it, such as `E0201`.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Code::$error => $error_text,)*
                    $(Code::$warning => $warning_text,)*
                }
            }

            /// One sentence that says what the code is about.
            #[doc(hidden)]
            pub fn summary(self) -> &'static str {
                match self {
                    $(Code::$error => $error_summary,)*
                    $(Code::$warning => $warning_summary,)*
                }
            }

            #[doc(hidden)]
            pub fn is_warning(self) -> bool {
                matches!(self, $(Code::$warning)|*)
            }
        }
    };
}

codes! {
    errors {
        Syntax = "E0001", "The program breaks the grammar.";
        BadLiteral = "E0002", "A string, number, IRI or typed literal is malformed.";
        TooDeep = "E0003", "The program passes a limit on nesting or size.";
        UnknownName = "E0004", "A variable is not defined.";
        UnknownPrefix = "E0005", "A prefix is not declared.";
        UnknownType = "E0006", "A type or shape is not defined.";
        Duplicate = "E0007", "A name is given twice.";
        ImportCycle = "E0008", "A file imports itself.";
        QuerySyntax = "E0009", "A query is not valid SPARQL.";
        UnsupportedQuery = "E0010", "A query uses a form that lsh does not run.";
        BadParameter = "E0013", "A parameter has a type whose values cannot be passed in.";
        Unreadable = "E0101", "A file cannot be read.";
        MalformedRdf = "E0102", "A file is not valid RDF.";
        UnusableShapes = "E0103", "The shapes cannot be evaluated.";
        NegationCycle = "E0104", "The data closes a cycle of shapes through negation.";
        DamagedProgram = "E0105", "A compiled program is damaged, or was made by a newer lsh.";
        MalformedSchema = "E0106", "A file is not a valid triplestore schema.";
        UnusableStore = "E0107", "A store cannot be opened or written.";
        InvalidMapping = "E0108", "A file is not a valid R2RML mapping for its database.";
        Database = "E0109", "A database cannot be opened or read.";
        BadArgument = "E0110", "An argument is missing, is unknown, or does not have the type of its parameter.";
        MalformedTable = "E0111", "An argument is not valid CSV or JSON.";
        Mismatch = "E0200", "A value has the wrong type.";
        MaybeMissing = "E0201", "A property is not guaranteed a value.";
        MaybeRepeated = "E0202", "A property may have several values.";
        NotContained = "E0203", "A node is not guaranteed the shape that is needed.";
        NoSuchField = "E0204", "A record lacks the field.";
        NotAFunction = "E0205", "Something that is not a function is given an argument.";
        NeedsAnnotation = "E0206", "A type cannot be inferred.";
        NonExhaustive = "E0207", "A match misses a case.";
        BadOperands = "E0208", "An operator does not apply to its operands.";
        NotConforming = "E0209", "A graph is not guaranteed the shapes that are needed.";
        OtherGraph = "E0210", "A node of one graph is used as a node of another.";
        Gate = "E0301", "The data breaks a constraint that the program relies on.";
        EmptyList = "E0302", "The head or tail of an empty list was taken.";
        Arithmetic = "E0303", "Arithmetic overflowed or divided by zero.";
        Limit = "E0304", "Evaluation passed a limit.";
        BrokenGuarantee = "E0305", "A read met data that the shapes rule out.";
        Io = "E0306", "Reading the graph or writing the output failed.";
        Rejected = "E0307", "A change would leave a store breaking its shapes.";
        InvalidTerm = "E0308", "A row of a database gives no valid RDF term.";
        NoSolution = "E0309", "No graph has all the exported triples and fits the shapes.";
        Unchecked = "E0310", "It is unknown whether the data conforms, since not everything was checked.";
        Failed = "E0311", "The program called `fail`.";
    }
    warnings {
        IllFormedShape = "W0101", "A constraint is ill-formed, and ignored.";
        UnknownShaclTerm = "W0102", "A term in the SHACL namespace is not part of SHACL.";
        UnresolvedImport = "W0103", "An `owl:imports` names none of the files given.";
        NothingTargeted = "W0104", "No shape matched any node.";
        MissingHierarchy = "W0105", "Failures come from a class hierarchy that the data lacks.";
        NotEvaluated = "W0106", "A part of the shapes is not evaluated.";
        EmptyData = "W0107", "A data file holds no triples.";
        Untranslated = "W0108", "A constraint lies outside the translation between SHACL and triplestore schemas.";
        Rewritten = "W0109", "A store or an endpoint may not answer as files would.";
        OutsideSetting = "W0110", "Part of a mapping or of its shapes is beyond what data exchange decides.";
        DroppedData = "W0111", "A file has statements that are not valid RDF, and they are dropped.";
        MisplacedProperty = "W0112", "A mapping has a property where R2RML gives it no meaning.";
        PassedOver = "W0115", "A folder has entries that are not read.";
        IncompleteTable = "W0120", "A table lacks a column that is optional, or has text above its header.";
        Misspelt = "W0201", "A property or class looks like a misspelling of one in the shapes.";
        EmptyQuery = "W0202", "A query can match nothing on conforming data.";
        NeverBound = "W0203", "A selected variable is never bound.";
        Untyped = "W0204", "Part of a query has no precise type.";
        UnreachableArm = "W0205", "An arm of a match can never be reached.";
        PartlyChecked = "W0206", "A shape that a program names has a constraint that lsh does not check.";
        IncomparableFunctions = "W0207", "Values that contain functions are compared, and all functions count as equal.";
        NotGenerated = "W0208", "A definition cannot be called from another language, so no code is generated for it.";
    }
}

impl Code {
    /// Whether this warns of a shapes graph, rather than of a program, a query or a file.
    #[doc(hidden)]
    pub fn is_about_shapes(self) -> bool {
        matches!(
            self,
            Code::IllFormedShape
                | Code::UnknownShaclTerm
                | Code::UnresolvedImport
                | Code::NothingTargeted
                | Code::MissingHierarchy
                | Code::NotEvaluated
                | Code::Untranslated
                | Code::OutsideSetting
        )
    }

    /// Whether the fault lies in reading an input, rather than in what the input says.
    pub fn is_unreadable_input(self) -> bool {
        matches!(
            self,
            Code::Unreadable
                | Code::MalformedRdf
                | Code::UnusableShapes
                | Code::NegationCycle
                | Code::DamagedProgram
                | Code::MalformedSchema
                | Code::UnusableStore
                | Code::InvalidMapping
                | Code::Database
                | Code::BadArgument
                | Code::MalformedTable
                | Code::Io
        )
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
