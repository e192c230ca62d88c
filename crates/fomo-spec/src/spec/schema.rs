//! The JSON Schema of a spec, for editors.

use serde_json::{Map, Value, json};

use super::keys::{SPEC, ValueShape, listed};

pub fn json_schema() -> String {
    let mut schema = of(&ValueShape::Table(SPEC));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "A study for the fomo runner".into();
    format!("{schema:#}")
}

fn of(shape: &ValueShape) -> Value {
    match shape {
        ValueShape::Number => json!({ "type": "number" }),
        ValueShape::Text => json!({ "type": "string" }),
        ValueShape::Flag => json!({ "type": "boolean" }),
        ValueShape::Word(words) => json!({ "enum": words }),
        ValueShape::Named(inner) => json!({ "type": "object", "additionalProperties": of(inner) }),
        ValueShape::List(inner) => json!({ "type": "array", "items": of(inner) }),
        ValueShape::AnyOf(shapes) => json!({ "anyOf": shapes.iter().map(of).collect::<Vec<_>>() }),
        ValueShape::Table(keys) => {
            let mut properties = Map::new();
            for key in listed(keys) {
                properties.entry(key.name).or_insert(of(&key.shape))["description"] = key.about.into();
            }
            let required: Vec<_> = keys.iter().filter(|key| key.required).map(|key| key.name).collect();
            json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
        }
    }
}
