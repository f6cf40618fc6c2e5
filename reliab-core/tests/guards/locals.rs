//! A flip in a variable that waits while a phase runs.

use crate::survives;

survives!(a_state_that_is_replaced at 2 {
    #[unreliable(unguarded)]
    fn advance(state: &Reliable<Vector<f64>>) -> Unreliable<Vector<f64>> {
        chance(&state[1]);
        let mut next = state.to_unreliable();
        next *= 1.5;
        next
    }

    pub fn run() -> Vec<f64> { simulate().unwrap().into_inner().to_vec() }
} => #[reliable] fn simulate() -> Option<Reliable<Vector<f64>>> {
    let mut state = Reliable::new(Vector::from(numbers(100)));
    for _ in 0..3 {
        state = (0..10).find_map(|_| Replicas::<U2, _>::run(|| advance(&state)).vote(Finite).ok())?;
    }
    Some(state)
});

survives!(a_result_that_grows at 30 {
    static FIRST: AtomicUsize = AtomicUsize::new(0);

    pub fn run() -> Vec<f64> { collect() }
} => #[reliable] fn collect() -> Vec<f64> {
    let mut found = Vec::with_capacity(200);
    FIRST.store(found.as_ptr() as usize, SeqCst);
    for i in 0..40 {
        chance_at(FIRST.load(SeqCst) + 6, 0x10);
        found.push(twice(f64::from(i) + 1.0));
        found.extend([1.0, 2.0]);
    }
    found
});

survives!(a_result_that_is_struck_while_it_grows at 1 {
    fn next(first: usize) -> Vec<f64> {
        chance_at(first + 6, 0x10);
        vec![twice(1.0); 3]
    }

    pub fn run() -> Vec<Vec<f64>> { collect() }
} => #[reliable] fn collect() -> Vec<Vec<f64>> {
    let mut rows = vec![numbers(4)];
    let first = address(&rows[0][0]);
    for _ in 0..9 {
        rows.push(next(first));
    }
    rows
});

survives!(a_large_result_that_is_filled_in_parts at 3 {
    pub fn run() -> f64 { fill(50_000).iter().sum() }
} => #[reliable] fn fill(part: usize) -> Vec<f64> {
    let mut all = vec![0.0; 4 * part];
    let first = address(&all[0]);
    for k in 0..4 {
        let value = #[unreliable] { Unreliable::new(k as f64 + 1.0) };
        all[k * part..(k + 1) * part].fill({ chance_at(first + 6, 0x10); 0.0 });
        all[k * part] = *value.promote(Finite).unwrap();
    }
    all
});

survives!(an_element_beside_the_one_that_is_written at 2 {
    fn next(first: usize) -> f64 {
        chance_at(first + 6, 0x10);
        twice(1.0)
    }

    pub fn run() -> f64 { fill(20_000).as_flattened().iter().sum() }
} => #[reliable] fn fill(gap: usize) -> Vec<[f64; 2]> {
    let mut points = vec![[1.0; 2]; 4 * gap];
    let first = address(&points[0]);
    for k in 0..4 {
        points[k * gap][1] = next(first);
    }
    points
});

survives!(a_variable_of_a_pattern_and_an_option at 1 {
    pub fn run() -> f64 { best() }
} => #[reliable] fn best() -> f64 {
    let mut best = None;
    for (k, candidate) in [numbers(5), numbers(9)].into_iter().enumerate() {
        chance(&candidate[0]);
        let score = twice(k as f64);
        best = Some((score, candidate));
    }
    best.map_or(0.0, |(score, candidate)| score + candidate[0])
});

survives!(a_variable_after_it_was_lent_mutably at 1 {
    pub fn run() -> Vec<f64> { relax() }
} => #[reliable] fn relax() -> Vec<f64> {
    let mut x = numbers(20);
    let mut rounds = 0;
    while rounds < 3 {
        let half = &mut x[10..];
        half[0] += 1.0;
        chance(&x[3]);
        let first = twice(x[3]);
        x[0] += first;
        rounds += 1;
    }
    x
});

survives!(a_variable_of_a_closure at 1 {
    pub fn run() -> Vec<f64> { each() }
} => #[reliable] fn each() -> Vec<f64> {
    let one = |k: usize| {
        let row = numbers(k + 2);
        let factor = #[unreliable] { Unreliable::new(2.0) };
        chance(&row[1]);
        row[1] * *factor.promote(Finite).unwrap()
    };
    (0..3).map(one).collect()
});

survives!(a_variable_of_loops_whose_phases_are_in_a_callee at 4 {
    fn first(x: &[f64]) -> f64 {
        chance(&x[1]);
        twice(x[1])
    }

    pub fn run() -> Vec<f64> { nested() }
} => #[reliable] fn nested() -> Vec<f64> {
    let mut x = numbers(4);
    let rounds = loop {
        for _ in 0..3 {
            let change = first(&x);
            x[0] += change;
        }
        if x[0] > 20.0 {
            break 2.0;
        }
    };
    x.push(rounds);
    x
});

survives!(a_result_that_is_struck_while_it_is_extended at 2 {
    fn next(first: usize) -> [f64; 2] {
        chance_at(first + 6, 0x10);
        [twice(1.0); 2]
    }

    pub fn run() -> Vec<f64> { collect() }
} => #[reliable] fn collect() -> Vec<f64> {
    let mut found = Vec::with_capacity(100);
    found.push(1.0);
    let first = address(&found[0]);
    for _ in 0..3 {
        found.extend_from_slice(&next(first));
        found.extend(next(first).iter().map(|x| x + 1.0));
    }
    found
});
