//! A table's name and columns.

use super::table::Kind;

#[derive(Debug, PartialEq)]
pub struct TableSchema {
    /// The stem of its file, and what `[[expect]]` calls it.
    pub name: &'static str,
    pub cases: CaseColumns,
    /// After the case columns.
    pub columns: &'static [(&'static str, Kind)],
}

/// Which of the study's case columns a table starts with.
#[derive(Debug, PartialEq)]
pub enum CaseColumns {
    All,
    AllButSteps,
    None,
}

impl TableSchema {
    pub fn has_case_column(&self, name: &str) -> bool {
        self.cases == CaseColumns::All || (self.cases == CaseColumns::AllButSteps && name != "steps")
    }

    /// A case column takes the place of the table's own column of that name, which a later release added.
    pub fn is_shadowed(&self, column: &str, case_columns: &[(String, Kind)]) -> bool {
        self.has_case_column(column) && case_columns.iter().any(|(name, _)| name == column)
    }

    pub fn all_columns<'a>(&self, case_columns: &'a [(String, Kind)]) -> Vec<(&'a str, Kind)> {
        let cases = case_columns.iter().map(|(name, kind)| (name.as_str(), *kind));
        let own = self.columns.iter().copied().filter(|(name, _)| !self.is_shadowed(name, case_columns));
        cases.filter(|(name, _)| self.has_case_column(name)).chain(own).collect()
    }
}
