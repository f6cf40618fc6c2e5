//! Functions of many shapes, which must compile with no warning and mean what they say.

use std::collections::HashMap;
use std::fmt::Write;

use reliab_core::check::{Finite, Rejected};
use reliab_core::{At, Failable, Level, Reliable, Unreliable, reliable, unreliable};

use crate::{NEVER, numbers, struck, twice};

/// Runs `work`, in which no guard may see a legal write as damage.
#[track_caller]
fn calm<R>(work: impl FnOnce() -> R) -> R {
    let (result, repairs) = struck(NEVER, work);
    assert_eq!(repairs, 0);
    result.unwrap()
}

#[test]
fn types_that_are_inferred_late() {
    #[reliable]
    fn run() -> (Vec<String>, Option<HashMap<u8, f64>>, Vec<i32>) {
        let (mut names, mut map, mut counts) = (Vec::new(), None, Vec::new());
        let late;
        for i in 0..2 {
            let y = #[unreliable]
            {
                Unreliable::new(1.0)
            };
            names.push(format!("{i}"));
            map = Some(HashMap::from([(i, *y.promote(Finite).unwrap())]));
            counts.push(7);
        }
        late = numbers(2);
        twice(late[0]);
        (names, map, counts)
    }

    assert_eq!(
        calm(run),
        (vec!["0".into(), "1".into()], Some(HashMap::from([(1, 1.0)])), vec![7, 7])
    );
}

#[test]
fn moves() {
    struct Pair {
        left: Vec<f64>,
        right: Vec<f64>,
    }

    fn grown(mut x: Vec<f64>) -> Vec<f64> {
        x.push(twice(1.0));
        x
    }

    #[reliable]
    fn run(leave: bool) -> usize {
        let (mut x, pair, spare) =
            (numbers(1), Pair { left: numbers(2), right: numbers(3) }, numbers(4));
        for _ in 0..2 {
            let y = grown(x);
            twice(y[0]);
            x = if leave { y } else { grown(y) };
        }
        let left = pair.left;
        twice(pair.right[0]);
        if leave {
            drop(spare);
            std::process::exit(1);
        }
        let x = grown(x);
        let count = move || spare.len();
        twice(left[0]);
        let Pair { right, .. } = pair;
        x.len() + left.len() + right.len() + count()
    }

    assert_eq!(calm(|| run(false)), 6 + 2 + 3 + 4);
}

#[test]
fn mutable_borrows_that_last() {
    struct Adds<'a>(&'a mut Vec<f64>);

    impl Drop for Adds<'_> {
        fn drop(&mut self) {
            self.0.push(9.0);
        }
    }

    #[reliable]
    fn run() -> [Vec<f64>; 4] {
        let (mut a, mut b, mut c, mut d) = (numbers(4), numbers(2), numbers(2), numbers(1));
        for part in a.chunks_mut(2) {
            let y = #[unreliable]
            {
                Unreliable::new(part[0])
            };
            part[1] = *y.promote(Finite).unwrap();
        }
        let mut add = |y| b.push(y);
        add(twice(1.0));
        let mut both = Vec::new();
        both.push(&mut c);
        twice(a[0]);
        let first = both.pop().unwrap();
        twice(a[0]);
        if let Some(last) = first.last_mut() {
            *last = twice(*last);
        }
        {
            let _adds = Adds(&mut d);
            twice(1.0);
        }
        match d[0] {
            ref mut first if *first > 0.0 => *first = twice(*first),
            _ => {}
        }
        add(3.0);
        [a, b, c, d]
    }

    let expected =
        [vec![1.0, 1.0, 3.0, 3.0], vec![1.0, 2.0, 2.0, 3.0], vec![1.0, 4.0], vec![2.0, 9.0]];
    assert_eq!(calm(run), expected);
}

#[test]
fn writes_through_a_pointer_and_in_macros() {
    #[derive(Failable)]
    struct State {
        u: Vec<f64>,
        v: Vec<f64>,
    }

    macro_rules! clear {
        ($x:expr) => {
            $x.clear()
        };
    }

    #[reliable]
    fn run(state: &mut Reliable<State>) -> String {
        let (mut boxed, mut x, mut y, mut text) =
            (Box::new((numbers(1), numbers(1))), numbers(2), numbers(2), String::new());
        macro_rules! bump {
            () => {
                y[0] += 1.0
            };
        }
        for _ in 0..2 {
            state.u[0] += twice(state.v[0]);
            boxed.0[0] += twice(boxed.1[0]);
            std::mem::swap(&mut state.u, &mut x);
            bump!();
            write!(text, "{}{x:?}", twice(y[0])).unwrap();
        }
        clear!(x);
        twice(1.0);
        format!("{text} {} {boxed:?}", x.len())
    }

    let mut state = Reliable::new(State { u: numbers(1), v: numbers(1) });
    assert_eq!(calm(|| run(&mut state)), "4[3.0]6[3.0, 2.0] 0 ([5.0], [1.0])");
}

#[test]
fn an_index_keeps_its_place_in_the_order_of_evaluation() {
    struct Cursor(usize);

    impl Cursor {
        fn next(&mut self) -> f64 {
            self.0 += 1;
            1.0
        }
    }

    fn next(i: &mut usize) -> f64 {
        *i += 1;
        twice(1.0)
    }

    #[reliable]
    fn run() -> Option<Vec<f64>> {
        let (mut x, mut i) = (vec![0.0; 4], 0);
        x[i] = next(&mut i);
        x[i] = {
            i += 1;
            twice(2.0)
        };
        let mut cursor = Cursor(0);
        x[cursor.0] += cursor.next();
        let mut j = 0;
        let place = &mut j;
        x[*place] += next(place);
        let mut count = || {
            i += 1;

            twice(0.0)
        };
        x[i] += count();
        let range = 3..4;
        x[range].fill(twice(3.0));
        Some(x)
    }

    assert_eq!(calm(run), Some(vec![0.0, 5.0, 4.0, 6.0]));
}

struct Counter {
    values: Vec<f64>,
}

impl Counter {
    fn zeros<L: Level>(&self) -> At<L, f64> {
        At::from(0.0)
    }

    fn grow(&mut self, by: usize) -> bool {
        self.values.extend(numbers(by));
        self.values.len() < 4
    }

    #[reliable]
    fn last(&mut self) -> &mut f64 {
        self.values[0] = twice(self.values[0]);
        self.values.last_mut().unwrap()
    }

    #[reliable]
    fn steps(&mut self) -> Result<f64, &'static str> {
        fn len(counter: &mut Counter) -> usize {
            counter.values.len()
        }
        let zero: Reliable<f64> = self.zeros();
        while self.grow(1) {
            self.values[0] += *(#[unreliable]
            {
                zero.demote() + 1.0
            })
            .promote(Finite)
            .map_err(|_| "none")?;
        }
        Ok(len(self) as f64 + self.values[0])
    }

    #[reliable]
    fn in_a_closure(&mut self) -> bool {
        let mut grow = move || self.grow(1);
        grow()
    }

    #[reliable]
    fn into_values(mut self) -> Vec<f64> {
        self.values.push(twice(4.0));
        self.values
    }
}

#[test]
fn receivers() {
    let mut counter = Counter { values: numbers(1) };
    calm(|| *counter.last() += 1.0);
    assert_eq!(calm(|| counter.steps()), Ok(4.0 + 5.0));
    assert!(!calm(|| counter.in_a_closure()));
    assert_eq!(calm(|| counter.into_values()), [5.0, 1.0, 1.0, 1.0, 1.0, 8.0]);
}

#[test]
fn signatures() {
    #[reliable]
    fn halves(x: &[f64]) -> Result<impl Iterator<Item = f64>, Rejected> {
        let first = (#[unreliable]
        {
            Unreliable::new(x[0])
        })
        .promote(Finite)?;
        Ok(x.iter().map(move |x| x * *first / 2.0))
    }

    #[reliable]
    fn patterns((a, mut b): (&mut f64, Vec<f64>), &c: &f64, _: u8, mut rest: &[f64]) -> f64 {
        while let [first, more @ ..] = rest {
            b.push(twice(*first));
            rest = more;
        }
        *a += c;
        b.iter().sum()
    }

    #[reliable]
    fn keep<'a>(
        all: &mut Vec<&'a mut f64>,
        one: &'a mut f64,
        f: impl Fn(f64) -> f64,
    ) -> Box<dyn Fn(u8) -> u8> {
        *one = [*one].map(f)[0];
        all.push(one);
        Box::new(|x| x + 1)
    }

    #[reliable]
    fn forever(x: &[f64]) -> ! {
        panic!("{}", twice(x[0]))
    }

    #[reliable]
    async fn later(x: &[f64]) -> Unreliable<f64> {
        #[unreliable]
        Unreliable::new(x[0])
    }

    #[unreliable]
    fn early(x: &[f64], mut sum: Unreliable<f64>) -> Unreliable<f64> {
        if x.is_empty() {
            return sum;
        }
        sum += x[0];
        sum
    }

    assert_eq!(calm(|| halves(&[2.0, 3.0]).unwrap().sum::<f64>()), 5.0);
    let (mut a, mut all) = (1.0, Vec::new());
    assert_eq!(calm(|| patterns((&mut a, numbers(1)), &2.0, 0, &[1.0, 2.0])), 7.0);
    assert_eq!(calm(|| keep(&mut all, &mut a, twice)(1)), 2);
    assert_eq!(*all[0], 6.0);
    assert_eq!(struck(NEVER, || -> () { forever(&[1.0]) }).0, Err("2".into()));
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    assert!(std::pin::pin!(later(&[1.0])).poll(&mut context).is_ready());
    assert_eq!(
        *calm(|| early(&[], early(&[1.0], Unreliable::new(2.0)))).promote(Finite).unwrap(),
        3.0
    );
}

#[test]
fn labels_shadows_and_code_that_is_compiled_out() {
    #[reliable]
    fn run(x: &[f64]) -> Vec<f64> {
        let mut found = Vec::new();
        #[cfg(any())]
        let found = missing();
        'rows: for row in x.chunks(2) {
            let mut i = 0;
            while i < row.len() {
                let y = #[unreliable]
                {
                    Unreliable::new(row[i])
                };
                i += 1;
                let Ok(y) = y.promote(Finite) else { continue 'rows };
                match *y {
                    5.0 => break 'rows,
                    2.0 => continue,
                    y => found.push(y),
                }
                let found = &found[..1];
                twice(found[0]);
            }
            #[cfg(any())]
            drop(found.missing);
        }
        found
    }

    assert_eq!(calm(|| run(&numbers(7))), [1.0, 3.0, 4.0]);
}

#[test]
fn a_borrow_ends_where_it_did() {
    #[reliable]
    fn run(x: &mut Vec<f64>, leave: bool) -> f64 {
        let mut y = numbers(2);
        let (view, parts) = (&x[..1], vec![(0, &y[..])]);
        let mut last = &y[1..];
        twice(view[0] + parts[0].1[0] + last[0]);
        if leave {
            x.clear();
            return 0.0;
        }
        x[0] = twice(view[0]);
        y[0] = twice(parts[0].1[0]);
        for _ in 0..2 {
            last = &y[1..];
            y.push(twice(last[0]));
        }
        x[0] + y.iter().sum::<f64>()
    }

    assert_eq!(calm(|| run(&mut numbers(1), false)), 2.0 + 12.0);
}

#[test]
fn a_write_that_hides_in_a_statement_is_not_undone() {
    #[derive(Clone, reliab_core::Structure)]
    struct Memo {
        total: f64,
        seen: Vec<f64>,
    }

    impl Memo {
        fn get(&mut self, k: usize) -> f64 {
            self.seen[k] += 1.0;
            twice(1.0)
        }
    }

    macro_rules! define {
        ($name:ident, $x:ident) => {
            macro_rules! $name {
                () => {{
                    $x[40_000] += 1.0;
                    twice(1.0)
                }};
            }
        };
    }

    #[reliable]
    fn run(memo: &mut Memo) -> f64 {
        let (mut own, mut x) = (memo.clone(), vec![0.0; 50_000]);
        define!(poke, x);
        memo.total += memo.get(1);
        own.total += own.get(1);
        x[0] = poke!();
        x[0] = {
            r#x[40_000] += 1.0;
            twice(1.0)
        };
        memo.seen[1] + own.seen[1] + x[40_000]
    }

    assert_eq!(calm(|| run(&mut Memo { total: 0.0, seen: numbers(2) })), 3.0 + 3.0 + 2.0);
}

#[test]
fn guards_leave_no_trace_on_arguments() {
    use std::sync::{Arc, LazyLock};

    #[reliable]
    fn run(
        shared: &mut Arc<Vec<f64>>,
        lazy: &LazyLock<Counter>,
        order: &[usize],
        found: Option<f64>,
    ) {
        let x = Arc::get_mut(shared).unwrap();
        if x.is_empty() {
            x.push(lazy.values[0]);
        }
        x[order[9]] = match found {
            Some(value) => value,
            None => return,
        };
    }

    let lazy: LazyLock<Counter> = LazyLock::new(|| unreachable!("nothing reads it"));
    calm(|| run(&mut Arc::new(numbers(1)), &lazy, &[], None));
}

#[test]
fn methods_of_numbers_and_fields_that_are_borrows() {
    #[derive(reliab_core::Structure)]
    struct Generator<'a> {
        state: u64,
        most: usize,
        out: &'a mut [f64],
    }

    fn double(x: &mut [f64]) {
        x[0] = twice(x[0]);
    }

    impl Generator<'_> {
        #[reliable]
        fn step(&mut self) -> f64 {
            self.state = self.state.wrapping_mul(6_364_136_223_846_793_005);
            self.most = self.most.max(3);
            double(self.out);
            if self.most == 3 {
                let last = numbers(2);
                twice(1.0);
                return last[1];
            }
            0.0
        }
    }

    let mut out = [1.0];
    assert_eq!(calm(|| Generator { state: 1, most: 0, out: &mut out }.step()), 2.0);
    assert_eq!(out, [2.0]);
}

#[test]
fn seals_stay_with_their_own_data() {
    #[derive(Clone, reliab_core::Structure)]
    struct Point(f64, f64);

    struct AddToFirst(f64);

    impl Extend<AddToFirst> for Vec<f64> {
        fn extend<I: IntoIterator<Item = AddToFirst>>(&mut self, items: I) {
            items.into_iter().for_each(|item| self[0] += item.0);
        }
    }

    macro_rules! bind {
        ($name:ident = $value:expr) => {
            let $name = $value;
        };
    }

    #[reliable]
    #[allow(non_snake_case)]
    fn shadowed(A: &mut Vec<f64>, other: Option<&mut Vec<f64>>) {
        A.extend([AddToFirst(twice(1.0))]);
        A.extend(&numbers(1));
        let Some(A) = other else { return };
        A.push(twice(1.0));
    }

    #[reliable]
    fn rebound(x: &mut [f64], y: &mut [f64]) -> f64 {
        x[0] = {
            bind!(x = &mut *y);
            twice(x[0])
        };
        x[1]
    }

    #[reliable]
    fn ends(range: &mut std::ops::Range<Point>) {
        twice(range.end.0);
        range.start.1 = 3.0;
    }

    let (mut a, mut b, mut range) = (vec![5.0], vec![7.0; 2], Point(0.0, 0.0)..Point(1.0, 1.0));
    calm(|| shadowed(&mut a, Some(&mut b)));
    assert_eq!((&a, &b), (&vec![7.0, 1.0], &vec![7.0, 7.0, 2.0]));
    assert_eq!((calm(|| rebound(&mut a, &mut b)), a[0]), (1.0, 14.0));
    calm(|| ends(&mut range));
    assert_eq!(range.start.1, 3.0);
}

#[test]
fn names_that_mislead() {
    #[derive(reliab_core::Structure)]
    struct Slot {
        values: Vec<f64>,
    }

    trait Overwrite {
        fn extend_from_slice(&mut self, values: &[f64]);
    }

    impl Overwrite for Vec<Slot> {
        fn extend_from_slice(&mut self, values: &[f64]) {
            self[0].values[0] = values[0];
        }
    }

    #[reliable]
    fn run(slot: &mut Slot, slots: &mut Vec<Slot>, x: &mut [f64]) {
        slot.values[0] = {
            slot.r#values[40_000] = 3.0;
            twice(1.0)
        };
        x[0] = {
            #[cfg(any())]
            let x = missing();
            x[40_000] = 3.0;
            twice(1.0)
        };
        slots.extend_from_slice(&[twice(2.0)]);
        (1..3).for_each(|i| {
            let y = #[unreliable]
            Unreliable::new(5.0);
            x[i] = *y.promote(Finite).unwrap();
        });
    }

    let (mut slot, mut x) = (Slot { values: vec![0.0; 50_000] }, vec![0.0; 50_000]);
    let mut slots = vec![Slot { values: numbers(1) }];
    calm(|| run(&mut slot, &mut slots, &mut x));
    assert_eq!([slot.values[40_000], x[40_000], slots[0].values[0], x[2]], [3.0, 3.0, 4.0, 5.0]);
}
