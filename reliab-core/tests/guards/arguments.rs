//! A flip in an argument, of each kind.

use crate::survives;

survives!(a_slice at 1 {
    pub fn run() -> f64 { total(&numbers(1000)) }
} => #[reliable] fn total(b: &[f64]) -> f64 {
    let mut sum = 0.0;
    for i in 0..4 {
        chance(&b[2]);
        sum += twice(b[i]);
    }
    sum
});

survives!(a_constant_in_a_page_that_cannot_be_written at 0 {
    pub fn run() -> f64 {
        // A second twin with the same numbers might share their memory.
        static TABLE: [f64; 3] = [1.0, 2.0, module_path!().len() as f64];
        first(std::hint::black_box(&TABLE))
    }
} => #[reliable] fn first(table: &[f64; 3]) -> f64 {
    chance(&table[0]);
    twice(std::hint::black_box(table)[0])
});

survives!(an_index_whose_damage_is_a_panic at 0 {
    pub fn run() -> f64 { gather(&Vec::from_iter(0..100), &numbers(100)) }
} => #[reliable] fn gather(indices: &[u32], values: &[f64]) -> f64 {
    let sum = #[unreliable] {
        chance_at(address(&indices[5]) + 3, 0x40);
        indices.iter().map(|&i| Unreliable::new(values[i as usize])).sum::<Unreliable<f64>>()
    };
    *sum.promote(Finite).unwrap()
});

survives!(what_a_phase_reads at 0 {
    pub fn run() -> f64 { *sum(&Reliable::new(Vector::from(numbers(500)))).promote(Finite).unwrap() }
} => #[unreliable] fn sum(x: &Reliable<Vector<f64>>) -> Unreliable<f64> {
    chance(&x[3]);
    x.iter().map(|x| x.demote()).sum()
});

survives!(what_a_phase_reads_while_it_adds_to_its_output at 0 {
    pub fn run() -> f64 {
        let mut sum = Unreliable::new(1.0);
        add(&mut sum, &numbers(500));
        *sum.promote(Finite).unwrap()
    }
} => #[unreliable] fn add(sum: &mut Unreliable<f64>, x: &[f64]) {
    chance(&x[3]);
    x.iter().for_each(|&x| *sum += x);
});

survives!(a_vector_that_is_given_away at 1 {
    pub fn run() -> Vec<f64> { smoothed(numbers(100), 3) }
} => #[reliable] fn smoothed(mut x: Vec<f64>, mut rounds: usize) -> Vec<f64> {
    while rounds > 0 {
        chance(&x[9]);
        let first = twice(x[9]);
        x.iter_mut().for_each(|x| *x += first);
        rounds -= 1;
    }
    x
});

survives!(a_slice_that_is_changed_in_place at 2 {
    pub fn run() -> Vec<f64> {
        let mut x = numbers(100);
        step(&mut x, &numbers(100));
        x
    }
} => #[reliable] fn step(x: &mut [f64], rates: &[f64]) {
    for i in 0..5 {
        chance(&rates[4]);
        let change = twice(rates[i]);
        x[i] += change;
    }
});

survives!(a_field_that_only_a_helper_reads at 1 {
    #[derive(Failable)]
    struct Problem { weights: Vec<f64>, x: Vec<f64>, #[failable(structure)] steps: usize }

    impl Problem {
        fn weighted(&self, i: usize) -> f64 {
            chance(&self.weights[2]);
            self.weights[i] * self.x[i]
        }
    }

    pub fn run() -> (Vec<f64>, usize) {
        let mut problem = Problem { weights: numbers(50), x: numbers(50), steps: 0 };
        problem.solve();
        (problem.x, problem.steps)
    }
} => impl Problem {
    #[reliable]
    fn solve(&mut self) {
        for i in 0..4 {
            let change = #[unreliable] { Unreliable::new(self.x[i]) };
            let weighted = self.weighted(i);
            self.x[i] = weighted + *change.promote(Finite).unwrap();
            self.steps += 1;
        }
    }
});

survives!(a_struct_that_a_helper_changes at 1 {
    #[derive(Clone, Structure)]
    struct Log { name: String, rows: Vec<(u32, f64)> }

    impl Log {
        fn note(&mut self, value: f64) {
            self.rows.push((self.name.len() as u32, value));
        }
    }

    pub fn run() -> Vec<(u32, f64)> {
        let mut log = Log { name: "run".into(), rows: vec![(0, 1.0)] };
        log.fill(3);
        log.rows
    }
} => impl Log {
    #[reliable]
    fn fill(&mut self, count: usize) {
        for _ in 0..count {
            chance(&self.rows[0].1);
            let value = twice(self.rows[0].1);
            self.note(value);
        }
    }
});

survives!(the_fields_of_a_struct_with_no_derive at 2 {
    struct Solver { a: Refreshable<Vec<f64>>, b: Vec<f64>, found: Vec<f64> }

    pub fn run() -> Vec<f64> {
        let mut solver = Solver { a: Refreshable::new(numbers(9)), b: numbers(9), found: Vec::new() };
        solver.solve().unwrap();
        solver.found
    }
} => impl Solver {
    #[reliable]
    fn solve(&mut self) -> Result<(), Rejected> {
        for i in 0..5 {
            chance(&self.b[3]);
            let scaled = self.b[i] * 3.0;
            let x = #[unreliable(expose(a = self.a))] { scaled / a[i] };
            self.found.push(*x.promote(Finite)?);
        }
        Ok(())
    }
});

survives!(a_struct_of_refreshable_parts at 0 {
    #[derive(Refreshable)]
    struct Model { a: Refreshable<[f64; 4]>, #[refreshable(structure)] b: Vec<f64> }

    pub fn run() -> f64 { product(&mut Model { a: Refreshable::new([2.0; 4]), b: numbers(4) }) }
} => #[reliable] fn product(model: &mut Model) -> f64 {
    let product = #[unreliable(expose(model))] { model.a[0] * 2.0 };
    chance(&model.b[1]);
    *product.promote(Finite).unwrap() * model.b[1]
});

survives!(generic_numbers_beside_a_closure at 0 {
    pub fn run() -> f64 { apply(|x| x + 1.0, &numbers(8), chance) }
} => #[reliable] fn apply<T: Real, F>(f: impl Fn(T) -> T, x: &[T], look: F) -> T where F: Fn(&T) {
    look(&x[1]);
    twice(1.0);
    f(x[1])
});

survives!(an_argument_of_an_outer_call_that_an_inner_one_reads at 0 {
    #[reliable]
    fn inner(part: &[f64], calls: &std::cell::Cell<u32>) -> f64 {
        calls.set(calls.get() + 1);
        twice(part[0])
    }

    pub fn run() -> f64 { outer(&numbers(64)) }
} => #[reliable] fn outer(x: &[f64]) -> f64 {
    chance(&x[8]);
    inner(&x[8..], &std::cell::Cell::new(0))
});

survives!(the_fields_of_a_struct_that_is_taken_apart at 1 {
    #[derive(Failable)]
    struct Problem { b: Vec<f64>, x: Vec<f64> }

    pub fn run() -> Vec<f64> {
        let mut problem = Problem { b: numbers(9), x: numbers(9) };
        problem.solve();
        problem.x
    }
} => impl Problem {
    #[reliable]
    fn solve(&mut self) {
        let Self { b, x } = self;
        for i in 0..4 {
            chance(&b[2]);
            x[i] += twice(b[i]);
        }
    }
});

survives!(arguments_with_the_names_of_matrices at 0 {
    pub fn run() -> Vec<f64> {
        let mut y = numbers(2);
        add(&numbers(2), &mut y);
        y
    }
} => #[reliable] #[allow(non_snake_case)] fn add(A: &[f64], Y: &mut [f64]) {
    chance(&A[1]);
    Y[0] += twice(std::hint::black_box(A)[1]);
});
