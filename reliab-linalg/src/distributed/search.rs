//! Finding a row in a sorted list.

/// Each of these moves the guess by the mean spacing, which on an even list takes the root of its error.
const GUESSES: usize = 3;

/// The place of `row` among the distinct `rows`.
///
/// The long lists come from a numbering that scatters the rows evenly. A search outwards from a guess
/// then misses the cache far less often than one by halves, and on any list takes only twice the steps.
#[inline]
pub fn find(rows: &[u32], row: u32) -> Option<usize> {
    let (&first, &last) = rows.first().zip(rows.last()).filter(|&(&a, &b)| a <= row && row <= b)?;
    let (density, mut at) = (rows.len() as f64 / (f64::from(last - first) + 1.0), 0);
    for _ in 0..GUESSES {
        let guess = at as f64 + (f64::from(row) - f64::from(rows[at])) * density;
        at = (guess as usize).min(rows.len() - 1);
    }
    let (mut low, mut high, mut step) = (at, at, 2);
    while (low > 0 && rows[low] > row) || (high + 1 < rows.len() && rows[high] < row) {
        (low, high, step) = (low.saturating_sub(step), (high + step).min(rows.len() - 1), 2 * step);
    }
    rows[low..=high].binary_search(&row).ok().map(|k| low + k)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_search_by_halves_on_even_and_clustered_lists() {
        let lists: [Vec<u32>; 5] = [
            Vec::new(),
            vec![7],
            (0..3000).filter(|k| k * k % 7 < 3).collect(),
            (0..50).chain(2900..2990).collect(),
            (0..12).map(|k| 1 << k).chain([u32::MAX]).collect(),
        ];
        for (rows, row) in lists.iter().flat_map(|rows| (0..3001).map(move |row| (rows, row))) {
            assert_eq!(find(rows, row), rows.binary_search(&row).ok());
        }
    }
}
