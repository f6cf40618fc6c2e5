//! The solutions of a call, which stay sealed until its last step.

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use reliab_bindings::{Answer, worst};
use reliab_linalg::Scalar;
use reliab_solvers::Report;

use crate::report;

/// An [`Answer`] of either scalar.
trait Column: Send + Sync {
    fn bytes(&self) -> usize;
    fn report(&self) -> &Report;
    fn hand_out(&mut self, place: &mut [u8]);
}

impl<T: Scalar> Column for Answer<T> {
    fn bytes(&self) -> usize {
        self.rows() * size_of::<T>()
    }

    fn report(&self) -> &Report {
        &self.report
    }

    fn hand_out(&mut self, place: &mut [u8]) {
        Answer::hand_out(self, place);
    }
}

#[pyclass(module = "reliab")]
pub(crate) struct Answers(Vec<Box<dyn Column>>);

impl Answers {
    pub(crate) fn new<T: Scalar>(answers: Vec<Answer<T>>) -> Self {
        Self(answers.into_iter().map(|answer| Box::new(answer) as _).collect())
    }
}

#[pymethods]
impl Answers {
    /// The warnings of all the columns.
    fn warnings(&self) -> Vec<String> {
        self.0.iter().flat_map(|column| column.report().warnings.clone()).collect()
    }

    /// The bytes of the columns of x, the other fields of each `Result`, and which is the worst.
    fn hand_out<'py>(
        &mut self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyByteArray>, Vec<Bound<'py, PyDict>>, usize)> {
        let bytes = self.0.first().map_or(0, |column| column.bytes());
        let x = PyByteArray::new_with(py, bytes * self.0.len(), |x| {
            let places = x.chunks_mut(bytes.max(1));
            self.0.iter_mut().zip(places).for_each(|(column, place)| column.hand_out(place));
            Ok(())
        })?;
        let reports = Vec::from_iter(self.0.iter().map(|column| column.report().clone()));
        let fields: PyResult<_> = reports.iter().map(|each| report::fields(py, each)).collect();
        Ok((x, fields?, worst(&reports)))
    }
}
