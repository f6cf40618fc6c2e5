//! Finds the right-hand side among the named arrays beside a matrix.

use super::catalog::{Catalog, Item, PROBLEM, describe, list, only};
use crate::error::{Choice, Problem, quoted};
use crate::note::Note;
use crate::request::Request;

/// What people call a right-hand side: for certain, or as a rule. And what they call a solution.
pub(super) const RHS: [&str; 2] = ["b", "rhs"];
const LOAD: [&str; 8] = ["RHS", "f", "F", "load", "loads", "force", "forces", "source"];
const SOLUTION: [&str; 10] = ["x", "X", "x0", "u", "U", "u0", "sol", "solution", "xtrue", "x_true"];

impl<W> Catalog<W> {
    /// A matrix's right-hand side: the array that is named as one, or the file's only other array
    /// unless that is named as a solution. Any other that could be meant is noted as a doubt.
    pub fn beside(&self, matrix: &Item<W>, request: &Request) -> Result<Option<&Item<W>>, Problem> {
        let folder = &matrix.name[..matrix.name.rfind('.').map_or(0, |dot| dot + 1)];
        let is_called = |name: &str, known: &[&str]| {
            name.strip_prefix(folder).is_some_and(|name| known.contains(&name))
        };
        let is_other = |it: &&Item<W>| !std::ptr::eq(*it, matrix) && it.rows.min(it.columns) > 0;
        let others = Vec::from_iter(self.items.iter().filter(is_other));
        let fitting = |test: &dyn Fn(&Item<W>) -> bool| {
            Vec::from_iter(
                others.iter().copied().filter(|it| it.has_length(matrix.rows) && test(it)),
            )
        };
        let doubt = |text: String| {
            request.note(Note::warning(text).settled_by(Choice::VectorName));
            Ok(None)
        };
        if let Some(rhs) = only(fitting(&|it| is_called(&it.name, &RHS)), Choice::VectorName)? {
            return Ok(Some(rhs));
        } else if let Some(unfit) =
            others.iter().find(|it| is_called(&it.name, &RHS) && it.is_array())
        {
            let (rhs, matrix) = (describe(unfit), describe(matrix));
            return doubt(format!("{rhs} cannot be a right-hand side of {matrix}"));
        } else if let Some((name, why)) = self.other.as_ref().filter(|it| is_called(&it.0, &RHS)) {
            return doubt(format!("{} {why}", quoted(name)));
        }
        // The collection has its own name for a right-hand side, and others for coordinates.
        let could_be = |it: &Item<W>| {
            !it.is_square() && !is_called(&it.name, &SOLUTION) && matrix.name != PROBLEM[0]
        };
        let (loads, all) =
            (fitting(&|it| could_be(it) && is_called(&it.name, &LOAD)), fitting(&could_be));
        let is_alone = others.iter().filter(|it| it.is_array()).count() == 1;
        let rhs = match (&loads[..], &all[..]) {
            (&[rhs], _) => rhs,
            (_, &[rhs]) if is_alone && rhs.is_array() => rhs,
            _ if all.iter().any(|it| it.is_array()) => {
                return doubt(format!(
                    "no array is called `b`, but {} could be meant as it",
                    list(all)
                ));
            }
            _ => {
                let solutions = fitting(&|it| is_called(&it.name, &SOLUTION));
                if !solutions.is_empty() {
                    let text =
                        format!("passed over {}, which is named as a solution", list(solutions));
                    request.note(Note::new(text));
                }
                return Ok(None);
            }
        };
        request.note(Note::new(format!("the right-hand side is {}", describe(rhs))));
        Ok(Some(rhs))
    }
}
