//! Steps through the assignments of a scope, as ranks in its domains.

/// Moves to the next assignment of `scope`, the last variable fastest, and from the last to the first.
pub(super) fn advance(ranks: &mut [u32], scope: &[u32], sizes: &[u32]) {
    for &var in scope.iter().rev() {
        ranks[var as usize] += 1;
        if ranks[var as usize] < sizes[var as usize] {
            return;
        }
        ranks[var as usize] = 0;
    }
}
