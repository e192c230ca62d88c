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
        // A table's own column wins over a case column of that name, such as a field's coordinate x. The exception
        // is a swept `substeps`.
        let is_name_available = name == "substeps" || self.columns.iter().all(|(own, _)| *own != name);
        is_name_available
            && (self.cases == CaseColumns::All || (self.cases == CaseColumns::AllButSteps && name != "steps"))
    }

    pub fn all_columns<'a>(&self, case_columns: &'a [(String, Kind)]) -> Vec<(&'a str, Kind)> {
        let cases = case_columns.iter().map(|(name, kind)| (name.as_str(), *kind));
        cases.filter(|(name, _)| self.has_case_column(name)).chain(self.columns.iter().copied()).collect()
    }
}
