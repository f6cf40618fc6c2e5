//! A system, with all that is kept from one right-hand side to the next.

use std::ops::ControlFlow;
use std::sync::Arc;

use reliab_core::fault::Spec;
use reliab_core::{Refreshable, Runtime};
use reliab_linalg::{Apply, Operator, Scalar, Space};
use reliab_solvers::{Goal, Progress, Solution, Workspace};

use crate::automatic::Automatic;
use crate::failure::Latch;
use crate::operand::Operand;
use crate::{Error, Failure, Options, Source};

/// A callback after each outer iteration, which may stop the solve or fail.
pub struct Monitor<'a, T> {
    /// Whether `call` is given the iterate, and not an empty slice.
    pub shows_x: bool,
    /// The callback.
    #[allow(clippy::type_complexity)]
    pub call: &'a mut dyn FnMut(&Progress, &[T]) -> Result<ControlFlow<()>, Failure>,
}

/// A matrix alone is solved by [`Solver`](reliab_solvers::Solver). With a callback for it, or a
/// preconditioner of the caller's, it is solved by [`FtGmres`](reliab_solvers::FtGmres).
pub struct System<T: Scalar> {
    rows: usize,
    a: Refreshable<Operand<T>>,
    m: Refreshable<Operand<T>>,
    /// While this is here, it has the matrix of `a`.
    automatic: Option<Box<Automatic<T>>>,
    workspace: Workspace<T>,
    options: Options,
    faults: Option<Spec>,
    seed: u64,
    runtime: Option<Runtime>,
    latch: Arc<Latch>,
}

impl<T: Scalar> System<T> {
    /// The system with the matrix `a`.
    pub fn new(a: Source<T>) -> Result<Self, Error> {
        let latch = Arc::default();
        let a = Refreshable::new(Operand::new(a, &latch));
        a.get().validate()?;
        let rows = a.get().shape().0;
        Ok(Self {
            rows,
            a,
            m: Refreshable::new(Operand::identity(rows)),
            automatic: None,
            workspace: Workspace::new(),
            options: Options::default(),
            faults: None,
            seed: 0,
            runtime: None,
            latch,
        })
    }

    /// The rows on this process.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The options. The next solve builds its preconditioner anew.
    pub fn options_mut(&mut self) -> &mut Options {
        self.forget();
        &mut self.options
    }

    /// Sets or removes the caller's `M ≈ A⁻¹`.
    pub fn set_preconditioner(&mut self, m: Option<Source<T>>) -> Result<(), Error> {
        let m = m.map_or(Operand::identity(self.rows), |m| Operand::new(m, &self.latch));
        m.validate().map_err(|error| Error::parameter(&format!("the preconditioner: {error}")))?;
        self.forget();
        self.m = Refreshable::new(m);
        Ok(())
    }

    /// Starts a stream of faults, which runs on from one solve to the next.
    pub fn set_faults(&mut self, faults: &str, seed: u64) -> Result<(), Error> {
        let faults =
            faults.parse::<Spec>().map_err(|error| Error::parameter(&error.to_string()))?;
        (self.faults, self.seed, self.runtime) = (Some(faults), seed, None);
        Ok(())
    }

    /// Shares the vectors among processes.
    pub fn set_space(&mut self, space: Space) -> Result<(), Error> {
        if !self.a.get().is_callback() {
            return Err(Error::parameter("a matrix that processes share must be a callback"));
        }
        self.latch.set_collective(space.communicator().size() > 1);
        (self.a.get_mut().space, self.runtime) = (space, None);
        Ok(())
    }

    fn forget(&mut self) {
        if let Some(automatic) = self.automatic.take() {
            self.a.get_mut().matrix.push(automatic.into_matrix());
        }
    }

    /// Solves on this thread, which also runs all the callbacks.
    pub fn solve<'a>(
        &mut self,
        goal: Goal<'a, T>,
        Monitor { shows_x, call }: Monitor<'a, T>,
    ) -> Result<Solution<T>, Error> {
        let latch = Arc::clone(&self.latch);
        let mut observer = move |progress: &Progress, x: &[T]| {
            latch.call(|| call(progress, x)).unwrap_or(ControlFlow::Break(()))
        };
        let goal = match shows_x {
            true => goal.observer_with_x(observer),
            false => goal.observer(move |progress| observer(progress, &[])),
        };
        // Even with no faults a runtime is installed: it hides the phase and the limits of a solve
        // whose callback this one is.
        let mut runtime = self.runtime.take().unwrap_or_else(|| self.new_runtime());
        let result = runtime.install(|| self.iterate(goal));
        self.runtime = Some(runtime);
        self.a.get().space.agree(self.latch.take())?;
        result
    }

    fn new_runtime(&self) -> Runtime {
        let ranks = self.a.get().space.communicator();
        let runtime = Runtime::new(self.seed ^ ((ranks.rank() as u64) << 32));
        let model = self.faults.as_ref().map(|spec| spec.model_on(ranks.rank(), ranks.size()));
        model.into_iter().fold(runtime, Runtime::with)
    }

    fn iterate(&mut self, goal: Goal<'_, T>) -> Result<Solution<T>, Error> {
        if Operand::is_identity(self.m.get())
            && let Some(matrix) = self.a.get_mut().matrix.pop()
        {
            let solver = self.options.for_matrix(self.seed);
            self.automatic = Some(Box::new(Automatic::new(&solver, matrix)));
        }
        Ok(match &mut self.automatic {
            Some(automatic) => automatic.solve(goal),
            None => {
                let solver = self.a.get().space.agree(self.options.for_operators(self.seed))?;
                solver.solve_in(&mut self.workspace, &mut self.a, &mut self.m, goal)
            }
        }?)
    }
}
