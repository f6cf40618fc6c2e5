//! The solutions of a call, which stay sealed until its last step, and then their reports.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use reliab_bindings::{Answer, worst};
use reliab_linalg::Scalar;
use reliab_solvers::Report;

use crate::buffer::new_array;
use crate::report;

/// The [`Answer`]s of either scalar.
trait Columns: Send + Sync {
    fn warnings(&self) -> Vec<&str>;
    fn hand_out<'py>(&mut self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Vec<Report>)>;
}

impl<T: Scalar> Columns for Vec<Answer<T>> {
    fn warnings(&self) -> Vec<&str> {
        self.iter().flat_map(|answer| &answer.report.warnings).map(String::as_str).collect()
    }

    fn hand_out<'py>(&mut self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Vec<Report>)> {
        let rows = self.first().map_or(0, Answer::rows);
        let x = new_array::<T>(py, (rows, self.len()), |x| {
            let places = x.chunks_mut((rows * size_of::<T>()).max(1));
            self.iter_mut().zip(places).for_each(|(answer, place)| answer.hand_out(place));
        })?;
        Ok((x, self.drain(..).map(|answer| answer.report).collect()))
    }
}

#[pyclass(module = "reliab")]
pub(crate) struct Answers {
    columns: Box<dyn Columns>,
    /// Empty until x has been handed out.
    reports: Vec<Report>,
}

impl Answers {
    pub(crate) fn new<T: Scalar>(answers: Vec<Answer<T>>) -> Self {
        Self { columns: Box::new(answers), reports: Vec::new() }
    }
}

#[pymethods]
impl Answers {
    /// The warnings of all the columns.
    fn warnings(&self) -> Vec<&str> {
        self.columns.warnings()
    }

    /// Sets x and those `fields` of the `Result` that most callers read. It is called once.
    fn hand_out(&mut self, fields: &Bound<'_, PyDict>) -> PyResult<()> {
        let py = fields.py();
        let (x, reports) = self.columns.hand_out(py)?;
        self.reports = reports;
        fields.set_item(intern!(py, "x"), x)?;
        if self.reports.len() == 1 {
            fields.set_item(intern!(py, "columns"), PyList::empty(py))?;
        }
        report::set_verdict(fields, &self.reports[worst(&self.reports)])
    }

    /// The fields of each column's `Result` but x, and which is the worst.
    fn reports<'py>(&self, py: Python<'py>) -> PyResult<(Vec<Bound<'py, PyDict>>, usize)> {
        let fields: PyResult<_> = self.reports.iter().map(|it| report::fields(py, it)).collect();
        Ok((fields?, worst(&self.reports)))
    }
}
