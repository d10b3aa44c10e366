//! Values as terms, lists, dictionaries, graphs and `None`. `lambda_shacl._values` converts those by their types.

use lambda_shacl::Value;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};

use crate::error::ConversionError;
use crate::graph::Graph;
use crate::terms::Terms;

pub fn to_python<'py>(py: Python<'py>, value: Value, terms: &mut Terms<'py>) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Node(term) => terms.make(term.as_ref()),
        Value::List(items) => {
            let list = PyList::empty(py);
            for item in items {
                list.append(to_python(py, item, terms)?)?;
            }
            Ok(list.into_any())
        }
        Value::Option(None) => Ok(py.None().into_bound(py)),
        Value::Option(Some(content)) if *content == Value::Option(None) => {
            Err(ConversionError::new_err("the value has `some none`, which Python cannot tell from `none`"))
        }
        Value::Option(Some(content)) => to_python(py, *content, terms),
        Value::Record(fields) => {
            let record = PyDict::new(py);
            for (name, value) in fields {
                record.set_item(PyString::intern(py, &name), to_python(py, value, terms)?)?;
            }
            Ok(record.into_any())
        }
        Value::Graph(graph) => Ok(Bound::new(py, Graph::new(graph))?.into_any()),
        _ => Err(ConversionError::new_err("the value has a function, which only the program can call")),
    }
}

/// `object` has been built along a type, so its depth is bounded.
pub fn from_python<'py>(object: &Bound<'py, PyAny>, terms: &Terms<'py>) -> PyResult<Value> {
    if object.is_none() {
        return Ok(Value::Option(None));
    }
    if let Ok(list) = object.cast::<PyList>() {
        let mut items = Vec::new();
        for item in list {
            items.push(from_python(&item, terms)?);
        }
        return Ok(Value::List(items));
    }
    if let Ok(record) = object.cast::<PyDict>() {
        let mut fields = Vec::new();
        for (name, value) in record {
            fields.push((name.extract()?, from_python(&value, terms)?));
        }
        return Ok(Value::Record(fields));
    }
    Ok(Value::Node(terms.read(object)?))
}
