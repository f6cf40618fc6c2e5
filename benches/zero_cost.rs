//! Counts the instructions of kernels on bare slices and on unreliable data in a phase, and fails if
//! the types cost more than 1%. It needs valgrind: `cargo bench --bench zero_cost`.

use std::error::Error;
use std::hint::black_box;
use std::process::{Command, ExitCode};
use std::{env, fs};

use reliab::kernel::Kernel;
use reliab::{Unreliable, phase};

const SIDE: usize = 1024;
const N: usize = SIDE * SIDE;
const ROW: usize = 8;

type Bare = fn(&mut [f64], &[f64], &[u32]);
type Wrapped = fn(&mut Unreliable<[f64]>, &Unreliable<[f64]>, &[u32]);

/// Each writes `y` from `x` and perhaps `columns`. A reduction's result goes to `y[0]`.
const KERNELS: [(&str, Bare, Wrapped); 8] = [
    (
        "loop: axpy",
        |y, x, _| y.iter_mut().zip(x).for_each(|(y, x)| *y += x * 0.5),
        |y, x, _| y.iter_mut().zip(x.iter()).for_each(|(y, x)| *y += x * 0.5),
    ),
    (
        "loop: Gauss-Seidel",
        |y, x, _| (1..y.len() - 1).for_each(|i| y[i] = (x[i] + y[i - 1] + y[i + 1]) * 0.5),
        |y, x, _| (1..y.len() - 1).for_each(|i| y[i] = (x[i] + y[i - 1] + y[i + 1]) * 0.5),
    ),
    (
        "loop: select",
        |y, x, _| y.iter_mut().zip(x).for_each(|(y, &x)| *y = if x < 0.0 { x * 0.1 } else { x }),
        |y, x, _| {
            y.iter_mut().zip(x.iter()).for_each(|(y, &x)| *y = x.less_than(0.0).select(x * 0.1, x))
        },
    ),
    (
        "loop: sparse product",
        |y, x, columns| {
            let rows = x.chunks_exact(ROW).zip(columns.chunks_exact(ROW));
            for (y, (a, columns)) in y.iter_mut().zip(rows) {
                *y = a.iter().zip(columns).map(|(a, &j)| a * x[j as usize]).sum();
            }
        },
        |y, x, columns| {
            let rows = x.elements().chunks_exact(ROW).zip(columns.chunks_exact(ROW));
            for (y, (a, columns)) in y.iter_mut().zip(rows) {
                *y = a.iter().zip(columns).map(|(a, &j)| a * x[j as usize]).sum();
            }
        },
    ),
    (
        "Kernel::map",
        |y, x, _| y.iter_mut().zip(x).for_each(|(y, x)| *y = *y * x + 0.5),
        |y, x, _| Kernel::flops(2).map(y, x, |y, x| y * x + 0.5),
    ),
    (
        "Kernel::grid_stencil",
        |y, x, _| {
            let side = black_box(SIDE);
            for start in (1..x.len() / side - 1).map(|i| i * side + 1) {
                let [n, s, w, e] = [start - side, start + side, start - 1, start + 1]
                    .map(|at| &x[at..][..side - 2]);
                for (j, y) in y[start..][..side - 2].iter_mut().enumerate() {
                    *y = (n[j] + s[j] + w[j] + e[j]) * 0.25;
                }
            }
        },
        |y, x, _| {
            let star = [(-1, 0), (1, 0), (0, -1), (0, 1)];
            Kernel::flops(4)
                .grid_stencil(y, x, black_box(SIDE), star, |[n, s, w, e]| (n + s + w + e) * 0.25);
        },
    ),
    (
        "Kernel::sum",
        |y, x, _| y[0] = in_lanes(y, x, |sum, y, x| sum + y * x, |a, b| a + b),
        |y, x, _| y[0] = Kernel::flops(2).sum((&*y, x), |(y, x)| y * x),
    ),
    (
        "Kernel::reduce",
        |y, x, _| y[0] = in_lanes(y, x, |most, y, x| most.max((y - x).abs()), f64::max),
        |y, x, _| {
            y[0] = Kernel::flops(3).reduce((&*y, x), 0.0, |(y, x)| (y - x).abs(), |a, b| a.max(b))
        },
    ),
];

/// The bare form of a reduction in the same order.
fn in_lanes(
    y: &[f64],
    x: &[f64],
    step: impl Fn(f64, f64, f64) -> f64,
    combine: fn(f64, f64) -> f64,
) -> f64 {
    let mut lanes = [0.0; Kernel::LANES];
    for (y, x) in y.chunks_exact(lanes.len()).zip(x.chunks_exact(lanes.len())) {
        for (i, lane) in lanes.iter_mut().enumerate() {
            *lane = step(*lane, y[i], x[i]);
        }
    }
    let mut lanes = black_box(lanes);
    for half in [8, 4, 2, 1] {
        (0..half).for_each(|i| lanes[i] = combine(lanes[i], lanes[i + half]));
    }
    lanes[0]
}

/// Callgrind counts only within this function.
#[inline(never)]
fn measured(work: &mut dyn FnMut()) {
    black_box(work)();
    black_box(());
}

/// Runs one kernel once, and prints a digest of its result.
fn run(index: usize, wrap: bool) {
    let (_, bare, wrapped) = black_box(KERNELS[index]);
    let x: Vec<f64> = (0..N).map(|i| (i % 97) as f64 - 48.5).collect();
    let columns: Vec<u32> = (0..N).map(|i| (i * 31 % N) as u32).collect();
    let mut y = vec![1.0; N];
    if wrap {
        let (x, mut unreliable) = (Unreliable::new(x), Unreliable::new(y));
        measured(&mut || phase::run(&mut unreliable[..], |y| wrapped(y, &x[..], &columns)));
        y = unreliable.endorse("to compare it with the bare result").into_inner();
    } else {
        measured(&mut || bare(&mut y, &x, &columns));
    }
    println!(
        "{}",
        y.iter().fold(0, |digest: u64, y| digest.wrapping_mul(31).wrapping_add(y.to_bits()))
    );
}

/// The instructions of one kernel, and the digest of its result.
fn count(index: usize, form: &str) -> Result<(u64, Vec<u8>), Box<dyn Error>> {
    let profile = tempfile::NamedTempFile::new()?;
    let output = Command::new("valgrind")
        .args(["--tool=callgrind", "--toggle-collect=zero_cost::measured"])
        .arg(format!("--callgrind-out-file={}", profile.path().display()))
        .arg(env::current_exe()?)
        .args(["--kernel", &index.to_string(), form])
        .output()
        .map_err(|error| format!("cannot run valgrind: {error}"))?;
    let profile = fs::read_to_string(&profile)?;
    let total = profile.lines().find_map(|line| line.strip_prefix("totals: ")?.parse().ok());
    match total {
        Some(total @ 1..) if output.status.success() => Ok((total, output.stdout)),
        _ => Err(format!("callgrind counted nothing: {}", String::from_utf8_lossy(&output.stderr))
            .into()),
    }
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    if let [flag, index, form] = &arguments[..]
        && flag == "--kernel"
    {
        run(index.parse()?, form == "wrapped");
        return Ok(ExitCode::SUCCESS);
    }
    // `cargo test --benches` builds without optimisation, and leaves this flag out.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return Ok(ExitCode::SUCCESS);
    }
    println!(
        "{:<22}{:>12}{:>12}{:>12}{:>13}",
        "kernel", "bare", "wrapped", "difference", "per element"
    );
    let mut verdict = ExitCode::SUCCESS;
    for (index, (name, ..)) in KERNELS.iter().enumerate() {
        let ((bare, expected), (wrapped, result)) =
            (count(index, "bare")?, count(index, "wrapped")?);
        assert_eq!(result, expected, "the two forms of {name} compute different things");
        let (percent, each) =
            (100.0 * (wrapped as f64 / bare as f64 - 1.0), wrapped as f64 / N as f64);
        println!("{name:<22}{bare:>12}{wrapped:>12}{percent:>+11.2}%{each:>13.2}");
        if percent > 1.0 {
            verdict = ExitCode::FAILURE;
        }
    }
    Ok(verdict)
}
