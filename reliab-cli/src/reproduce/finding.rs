//! What one experiment gives on one matrix.

use reliab::campaign::plot::Chart;
use serde_json::Value;

pub struct Finding {
    /// The matrix, the right-hand side and the parameters, in words.
    pub setting: String,
    /// JSON objects with the same keys.
    pub rows: Vec<Value>,
    /// Each with the end of its file's name.
    pub figures: Vec<(&'static str, Chart)>,
}

impl Finding {
    /// The rows as text, without their lists.
    pub fn table(&self) -> String {
        let first = self.rows.first().and_then(Value::as_object);
        let keys = first.into_iter().flatten().filter(|(_, value)| !value.is_array());
        let mut lines = vec![String::new(); self.rows.len() + 1];
        for (key, value) in keys {
            let mut column = vec![key.replace('_', " ")];
            column.extend(self.rows.iter().map(|row| cell(key, &row[key])));
            let width = column.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
            for (line, cell) in lines.iter_mut().zip(column) {
                *line += &match value {
                    Value::String(_) => format!("  {cell:width$}"),
                    _ => format!("  {cell:>width$}"),
                };
            }
        }
        format!("{}\n{}\n", self.setting, lines.join("\n"))
    }
}

fn cell(key: &str, value: &Value) -> String {
    match (value, value.as_f64().filter(|_| value.is_f64())) {
        (_, Some(share)) if key.ends_with("_share") => format!("{:.1}%", 100.0 * share),
        (_, Some(number)) => format!("{number:.3e}"),
        (Value::String(text), _) => text.clone(),
        (Value::Null, _) => "-".into(),
        _ => value.to_string(),
    }
}
