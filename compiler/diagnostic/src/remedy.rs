//! Advice whose wording depends on how lsh is being used.

/// Something that the user can do about a diagnostic. The library words it for any host, and a front end may
/// word it again in terms of its own flags and commands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Give the class hierarchy, which may be in this file.
    AddHierarchy { file: Option<String> },
    /// Give the shapes a target, or see whether the shapes and the data are swapped.
    AddTarget,
    /// Go ahead although some constraints are skipped.
    AllowSkipped,
    /// Apply the rules of the shapes before validating.
    ApplyRules,
    /// Ask whether a CONSTRUCT guarantees one particular shape.
    ExpectShape,
    /// Have the CONSTRUCT guarantee more, after a look at the shapes that it has now.
    GuaranteeInConstruct,
    /// Name a local file for the JSON-LD context at this URL.
    MapContext { url: String },
    /// Skip the triples that are not valid RDF.
    ReadLeniently,
    /// Give a value for the program's parameter of this name.
    GiveArgument { name: String, is_file: bool },
    /// Give a base IRI for relative ones.
    GiveBase,
    /// Write for a theorem prover in place of SCL.
    WriteForProver,
    /// Wait longer for the endpoint.
    LongerTimeout,
    /// Give the credentials apart from the URL.
    SeparateCredentials,
    /// Give credentials for the endpoint.
    GiveCredentials,
    /// Tell the endpoint who is asking, by credentials or by a User-Agent.
    IdentifyClient,
    /// Validate the data, to see which constraint it breaks.
    FindBrokenConstraint,
    /// Validate the data, to see every result.
    ListResults,
    /// Validate only the constraints that the program relies on.
    ValidateRelied,
    /// Add a file to a store by loading it.
    LoadFile,
    /// Build lsh with stores on disk.
    EnableDisk,
    /// Make the store.
    CreateStore,
    /// Give the store shapes to remember.
    GiveShapes,
}
