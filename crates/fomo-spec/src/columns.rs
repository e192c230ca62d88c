//! What a spec has to know of the tables that it leads to.

/// The type of a column's cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Float,
    Int,
    Text,
    Bool,
}

/// The case column that holds the label of a group.
pub const GROUP: &str = "group";

/// The `estimator` of the two baselines in `skill`. They end each case's rows, in this order.
pub const CLIMATOLOGY: &str = "climatology";
pub const PERSISTENCE: &str = "persistence";
/// The case column that holds the variable of a system's equation.
pub const VARIABLE: &str = "variable";
