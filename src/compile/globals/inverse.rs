//! Rewrites `inverse` as a Boolean for each pair that may be matched.

use std::collections::BTreeMap;

use super::rewriter::{Rewriter, compare};
use crate::compile::draft::NoNetwork;
use crate::compile::settings::Form;
use crate::model::{Comparison, Guard, IntSet, Var};

impl Rewriter<'_> {
    pub(super) fn inverse(
        &mut self,
        forward: &[Var],
        rows: &IntSet,
        backward: &[Var],
        columns: &IntSet,
        form: Form,
    ) -> Result<(), NoNetwork> {
        forward.iter().try_for_each(|&var| self.draft.restrict(var, columns))?;
        backward.iter().try_for_each(|&var| self.draft.restrict(var, rows))?;
        if form == Form::States {
            self.matching([(forward, rows), (backward, columns)]);
            return Ok(());
        }
        for (i, &f) in rows.values().zip(forward) {
            for (j, &g) in columns.values().zip(backward) {
                let maps = self.reify(vec![(1, f)], Comparison::Eq, j);
                self.post(compare(vec![(1, g)], Comparison::Eq, i, Guard::Iff(maps)));
            }
        }
        Ok(())
    }

    /// A Boolean for each pair that may be matched, of which each variable has exactly one. Then a
    /// separator need only hold which variables are matched, and not to what.
    fn matching(&mut self, [(forward, rows), (backward, columns)]: [(&[Var], &IntSet); 2]) {
        // For each variable and value, a Boolean. Two that say the same must be one.
        let mut chosen: BTreeMap<(Var, i64), Var> = BTreeMap::new();
        for (i, &f) in rows.values().zip(forward) {
            for (j, &g) in columns.values().zip(backward) {
                let is_possible =
                    self.draft.domain(f).contains(j) && self.draft.domain(g).contains(i);
                let known = [(f, j), (g, i)].map(|key| chosen.get(&key).copied());
                if !self.draft.domain(f).contains(j) && !self.draft.domain(g).contains(i) {
                    continue;
                }
                let pair = known[0]
                    .or(known[1])
                    .unwrap_or_else(|| self.draft.add_variable(IntSet::range(0, 1)));
                self.draft.counted[pair.index()] |=
                    self.draft.counted[f.index()] || self.draft.counted[g.index()];
                if let Some(other) = known[1].filter(|&other| other != pair) {
                    self.post(compare(
                        vec![(1, pair), (-1, other)],
                        Comparison::Eq,
                        0,
                        Guard::Always,
                    ));
                }
                if !is_possible {
                    self.post(compare(vec![(1, pair)], Comparison::Eq, 0, Guard::Always));
                }
                chosen.entry((f, j)).or_insert(pair);
                chosen.entry((g, i)).or_insert(pair);
            }
        }
        let chosen: Vec<_> = chosen.into_iter().collect();
        for choices in chosen.chunk_by(|a, b| a.0.0 == b.0.0) {
            let (var, pairs) = (choices[0].0.0, choices.iter().map(|&(_, pair)| (1, pair)));
            self.post(compare(pairs.collect(), Comparison::Eq, 1, Guard::Always));
            let values = choices.iter().map(|&((_, value), pair)| (value, pair));
            self.post(compare(
                values.chain([(-1, var)]).collect(),
                Comparison::Eq,
                0,
                Guard::Always,
            ));
        }
    }
}
