//! The JSON Schema of a spec, for editors.

use serde_json::{Map, Value, json};

use super::keys::{SPEC, Shape, listed};

pub fn json_schema() -> String {
    let mut schema = of(&Shape::Table(SPEC));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "A study for the fomo runner".into();
    format!("{schema:#}")
}

fn of(shape: &Shape) -> Value {
    match shape {
        Shape::Number => json!({ "type": "number" }),
        Shape::Text => json!({ "type": "string" }),
        Shape::Flag => json!({ "type": "boolean" }),
        Shape::Word(words) => json!({ "enum": words }),
        Shape::Named(inner) => json!({ "type": "object", "additionalProperties": of(inner) }),
        Shape::List(inner) => json!({ "type": "array", "items": of(inner) }),
        Shape::AnyOf(shapes) => json!({ "anyOf": shapes.iter().map(of).collect::<Vec<_>>() }),
        Shape::Table(keys) => {
            let mut properties = Map::new();
            for key in listed(keys) {
                properties.entry(key.name).or_insert(of(&key.shape))["description"] = key.about.into();
            }
            let required: Vec<_> = keys.iter().filter(|key| key.required).map(|key| key.name).collect();
            json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
        }
    }
}
