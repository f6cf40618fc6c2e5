//! Matrices of graphs and meshes.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use reliab_linalg::Csr;

/// The Laplacian of a weighted graph, with a `leak` from each node to the ground.
pub fn graph(
    size: usize,
    edges: impl Iterator<Item = (usize, usize, f64)>,
    leak: impl Fn(usize) -> f64,
) -> Csr<f64> {
    let links = edges.flat_map(|(i, j, w)| [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)]);
    let entries = Vec::from_iter(links.chain((0..size).map(|i| (i, i, leak(i)))));
    Csr::from_triplets(size, size, &entries).unwrap()
}

/// A square, held at its first line by `wall`. `weight` is given an edge's first node and direction.
pub fn square(side: usize, wall: f64, weight: impl Fn([usize; 2], usize) -> f64) -> Csr<f64> {
    let pairs = (0..side * side).flat_map(|k| [(k, 0), (k, 1)]);
    let edges = pairs.filter_map(|(k, axis)| {
        let at = [k % side, k / side];
        (at[axis] + 1 < side).then(|| (k, k + [1, side][axis], weight(at, axis)))
    });
    graph(side * side, edges, |k| if k < side { wall } else { 0.0 })
}

/// A beam of triangles of springs, clamped at one end, and its three rigid motions.
pub fn truss(length: usize, width: usize) -> (Csr<f64>, [Vec<f64>; 3]) {
    let (nodes, mut entries) = (length * width, Vec::new());
    for (k, [dx, dy]) in (0..nodes).flat_map(|k| [(k, [1, 0]), (k, [0, 1]), (k, [1, 1])]) {
        if k / width + dx < length && k % width + dy < width {
            let (other, [dx, dy]) = (k + dx * width + dy, [dx as f64, dy as f64]);
            let ends = [(2 * k, dx), (2 * k + 1, dy), (2 * other, -dx), (2 * other + 1, -dy)];
            entries.extend(ends.iter().flat_map(|a| ends.map(|b| (a.0, b.0, a.1 * b.1))));
        }
    }
    entries.extend((0..2 * width).map(|i| (i, i, 1.0)));
    let motions = [0, 1, 2].map(|motion| {
        let moved = |k| [[1.0, 0.0], [0.0, 1.0], [-((k % width) as f64), (k / width) as f64]];
        (0..nodes).flat_map(|k| moved(k)[motion]).collect()
    });
    (Csr::from_triplets(2 * nodes, 2 * nodes, &entries).unwrap(), motions)
}

/// A random new number for each of `size` rows, which keeps each `block` of them together.
pub fn shuffle(size: usize, block: usize) -> Vec<usize> {
    let mut blocks = Vec::from_iter(0..size / block);
    blocks.shuffle(&mut ChaCha8Rng::seed_from_u64(5));
    (0..size).map(|i| blocks[i / block] * block + i % block).collect()
}

/// `a` with these new numbers for its rows and its columns.
pub fn renumbered(a: &Csr<f64>, rows: &[usize], columns: &[usize]) -> Csr<f64> {
    let entries = Vec::from_iter(a.triplets().map(|(i, j, value)| (rows[i], columns[j], value)));
    Csr::from_triplets(a.rows(), a.rows(), &entries).unwrap()
}

/// `A x` for an `x` with no pattern, so that entries in the wrong order leave a large residual.
pub fn rough_rhs(a: &Csr<f64>) -> Vec<f64> {
    a.product(&Vec::from_iter(shuffle(a.rows(), 1).iter().map(|k| 1.0 + (k % 97) as f64))).to_vec()
}
