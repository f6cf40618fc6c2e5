//! Chooses among the arrays of a file that holds several.

use super::beside::RHS;
use crate::entries::AnyEntries;
use crate::error::{Choice, Problem, quoted};
use crate::load::Found;
use crate::request::{Goal, Request};

/// The most arrays in a file.
const MAX_ITEMS: usize = 100_000;

/// The most names in a message.
const SHOWN: usize = 8;

/// The matrix and the right-hand side in a struct of the SuiteSparse collection.
pub(super) const PROBLEM: [&str; 2] = ["Problem.A", "Problem.b"];

/// An array of numbers with at most two dimensions.
pub(super) struct Item<W> {
    pub name: String,
    pub rows: u64,
    pub columns: u64,
    pub sparse: bool,
    /// How its format finds it again.
    pub place: W,
}

impl<W> Item<W> {
    fn is_matrix(&self) -> bool {
        self.rows > 1 && self.columns > 1
    }

    /// Whether it is more than a scalar.
    pub fn is_array(&self) -> bool {
        self.rows.max(self.columns) > 1
    }

    pub fn is_square(&self) -> bool {
        self.is_matrix() && self.rows == self.columns
    }

    pub fn has_length(&self, rows: u64) -> bool {
        self.rows == rows || (self.rows, self.columns) == (1, rows)
    }
}

pub(super) struct Catalog<W> {
    pub items: Vec<Item<W>>,
    /// The first thing in the file that is no such array, and why not.
    pub other: Option<(String, String)>,
    /// What is said of the first pickled array, which may well be the matrix.
    pickle: Option<String>,
    /// The number of things in the file so far, arrays or not.
    seen: usize,
}

/// Which items are candidates. The first test that any item passes decides.
type Tests<'a, W> = &'a [&'a dyn Fn(&Item<W>) -> bool];

impl<W> Catalog<W> {
    pub fn new() -> Self {
        Self { items: Vec::new(), other: None, pickle: None, seen: 0 }
    }

    /// Counts one more thing in the file.
    pub fn count(&mut self) -> Result<(), Problem> {
        self.seen += 1;
        if self.seen > MAX_ITEMS {
            return Err(Problem::new(format!("the file is over the limit of {MAX_ITEMS} arrays")));
        }
        Ok(())
    }

    pub fn push(&mut self, item: Item<W>) -> Result<(), Problem> {
        self.count()?;
        crate::memory::reserve(&mut self.items, 1)?;
        self.items.push(item);
        Ok(())
    }

    pub fn pass_over(
        &mut self,
        name: &str,
        reason: &str,
        request: &Request,
    ) -> Result<(), Problem> {
        let names = [&request.options.matrix_name, &request.options.vector_name];
        let is_wanted = |name: &str| names.iter().any(|it| it.as_deref() == Some(name));
        let is_kept = self.other.as_ref().is_some_and(|(kept, _)| is_wanted(kept));
        if self.other.is_none() || is_wanted(name) || RHS.contains(&name) && !is_kept {
            self.other = Some((name.into(), reason.into()));
        }
        self.count()
    }

    /// Notes an array that could only be read by unpickling it.
    pub fn note_pickle(&mut self, name: &str, reason: &str) {
        self.pickle.get_or_insert_with(|| format!("{} {reason}", quoted(name)));
    }

    /// Loads what the request is after.
    pub fn select(
        &self,
        request: &Request,
        load: impl FnMut(&Item<W>, Goal) -> Result<AnyEntries, Problem>,
    ) -> Result<Found, Problem> {
        self.select_with(request, |matrix| self.beside(matrix, request), load)
    }

    /// [`Self::select`], where `beside` gives a matrix's right-hand side.
    pub fn select_with<'a>(
        &'a self,
        request: &Request,
        beside: impl Fn(&Item<W>) -> Result<Option<&'a Item<W>>, Problem>,
        mut load: impl FnMut(&Item<W>, Goal) -> Result<AnyEntries, Problem>,
    ) -> Result<Found, Problem> {
        let options = request.options;
        let mut load = |item: &Item<W>, goal| load(item, goal).map_err(|it| it.within(&item.name));
        let is_operator = |item: &Item<W>| item.is_square() || item.sparse && item.is_matrix();
        let is_after_matrix = match request.goal {
            Goal::Any if options.matrix_name.is_some() => true,
            Goal::Any => options.vector_name.is_none() && self.items.iter().any(is_operator),
            goal => goal == Goal::Matrix,
        };
        let is_named = options.matrix_name.is_some() || options.vector_name.is_some();
        let lacks_matrix = matches!(request.goal, Goal::Matrix | Goal::Any)
            && !self.items.iter().any(is_operator)
            && (options.matrix_name.is_none() && request.goal == Goal::Matrix || !is_named);
        if let Some(pickle) = self.pickle.as_ref().filter(|_| lacks_matrix) {
            return Err(Problem::new(pickle));
        }
        if !is_after_matrix {
            let goal = if request.goal == Goal::Any { Goal::Any } else { Goal::Columns };
            return Ok((load(self.vector(request)?, goal)?, None));
        }
        let tests: Tests<W> = &[
            &|item| item.name == PROBLEM[0],
            &is_operator,
            &|item| item.sparse,
            &Item::is_matrix,
            &|_| true,
        ];
        let matrix = self.choose(options.matrix_name.as_deref(), tests, Choice::MatrixName)?;
        let rhs = match &options.vector_name {
            _ if !options.with_rhs => None,
            Some(name) => Some(self.named(name, Choice::VectorName)?),
            None => beside(matrix)?,
        };
        if let Some(rhs) = rhs.filter(|rhs| !rhs.has_length(matrix.rows)) {
            let (rhs, matrix) = (describe(rhs), describe(matrix));
            return Err(Problem::new(format!("{rhs} cannot be a right-hand side of {matrix}")));
        }
        Ok((load(matrix, Goal::Matrix)?, rhs.map(|rhs| load(rhs, Goal::Columns)).transpose()?))
    }

    fn vector(&self, request: &Request) -> Result<&Item<W>, Problem> {
        let fits = |item: &Item<W>| match request.options.expected_rows {
            Some(rows) => item.has_length(rows as u64),
            None => item.rows.max(item.columns) > 1,
        };
        let tests: Tests<W> = &[
            &|item| item.name == PROBLEM[1],
            &|item| fits(item) && !item.is_square() && !(item.sparse && item.is_matrix()),
            &fits,
            &|item| !item.is_matrix(),
            &|_| true,
        ];
        let name = request.options.vector_name.as_deref();
        let vector = self.choose(name, tests, Choice::VectorName)?;
        // What cannot be read may be the vector that is meant, and the rest a matrix or a solution.
        let is_unread = self.other.as_ref().is_some_and(|(name, _)| RHS.contains(&&**name));
        match (&self.pickle, name) {
            (Some(pickle), None) if is_unread || vector.is_square() || !fits(vector) => {
                Err(Problem::new(pickle))
            }
            _ => Ok(vector),
        }
    }

    fn choose(
        &self,
        name: Option<&str>,
        tests: Tests<W>,
        choice: Choice,
    ) -> Result<&Item<W>, Problem> {
        if let Some(name) = name {
            return self.named(name, choice);
        }
        for test in tests {
            if let Some(item) = only(self.items.iter().filter(|item| test(item)).collect(), choice)?
            {
                return Ok(item);
            }
        }
        Err(Problem::new(match &self.other {
            Some((name, why)) => format!("the file holds no usable array: {} {why}", quoted(name)),
            None => "the file holds no array".into(),
        }))
    }

    /// A field of a struct also answers to its own name, if no other does.
    fn named(&self, name: &str, choice: Choice) -> Result<&Item<W>, Problem> {
        let is_field = |item: &&Item<W>| item.name.rsplit('.').next() == Some(name);
        let mut fields = self.items.iter().filter(is_field);
        let only_field = fields.next().filter(|_| fields.next().is_none());
        let found = self.items.iter().find(|item| item.name == name).or(only_field);
        found.ok_or_else(|| match &self.other {
            Some((other, why)) if other == name => Problem::new(format!("{} {why}", quoted(name))),
            _ => {
                let (name, all) = (quoted(name), list(self.items.iter().collect()));
                Problem::new(format!("no array is called {name}; the file holds {all}"))
                    .settled_by(choice)
            }
        })
    }
}

/// The candidate, if there are not several.
pub(super) fn only<W>(
    mut candidates: Vec<&Item<W>>,
    choice: Choice,
) -> Result<Option<&Item<W>>, Problem> {
    if candidates.len() < 2 {
        return Ok(candidates.pop());
    }
    let what = if choice == Choice::MatrixName { "matrices" } else { "vectors" };
    Err(Problem::new(format!("the file holds several {what}: {}", list(candidates)))
        .settled_by(choice))
}

pub(super) fn describe<W>(item: &Item<W>) -> String {
    format!("{} ({} x {})", quoted(&item.name), item.rows, item.columns)
}

pub(super) fn list<W>(items: Vec<&Item<W>>) -> String {
    let shown: Vec<_> = items.iter().take(SHOWN).map(|item| describe(item)).collect();
    match items.len() {
        0 => "none".into(),
        1..=SHOWN => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - SHOWN),
    }
}
