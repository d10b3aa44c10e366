//! Asks for SPARQL results in JSON.

use lsh_rdf::GraphError;

use crate::client::{Body, Client, ReadFailure};
use crate::reply::Reply;

impl Client {
    pub(crate) fn send_for_json(&self, query: &str) -> Result<Reply, GraphError> {
        self.send(query, "application/sparql-results+json", read_json)
    }
}

fn read_json(body: Body<'_>) -> Result<Reply, ReadFailure> {
    match serde_json::from_reader::<_, Reply>(body.reader) {
        Ok(reply) if reply.is_answer() && body.is_capped && reply.is_empty() => {
            Err(ReadFailure::Other(GraphError::new("the endpoint cut its reply short before the first row")))
        }
        Ok(reply) if reply.is_answer() => Ok(reply),
        Ok(_) => Err(ReadFailure::NotResults("it has neither `results` nor `boolean`".to_owned())),
        Err(error) if error.is_io() => Err(ReadFailure::Io(error.into())),
        Err(error) if error.is_eof() => Err(ReadFailure::BrokeOff),
        Err(_) if body.media_type == "text/html" => {
            Err(ReadFailure::NotResults("it is a web page".to_owned()))
        }
        Err(error) => Err(ReadFailure::NotResults(error.to_string())),
    }
}
