//! Holds the engine against brute force, for the propagators' tests.

use fastrand::Rng;

use crate::model::{Constraint, IntSet, Var, satisfies};
use crate::network::Network;
use crate::network::engine::{Atom, Engine, Lesson, NoFixpoint, Test};
use crate::stop::Stop;

/// A network whose variables are all free and all printed.
pub(crate) fn network(domains: Vec<IntSet>, constraints: Vec<Constraint>) -> Network {
    let (free, output) = (domains.len(), vec![true; domains.len()]);
    Network { free, output, domains, constraints, ..Network::default() }
}

/// Every solution, in dictionary order.
pub(crate) fn solutions(network: &Network) -> Vec<Vec<i64>> {
    let choices: Vec<Vec<i64>> = network.domains.iter().map(|it| it.values().collect()).collect();
    let (mut ranks, mut found) = (vec![0; choices.len()], Vec::new());
    let mut values: Vec<i64> = choices.iter().map(|choice| choice[0]).collect();
    loop {
        if network.relations.iter().all(|it| it.allows(ranks[it.x.index()], ranks[it.y.index()]))
            && network.constraints.iter().all(|constraint| satisfies(constraint, &values))
        {
            found.push(values.clone());
        }
        let Some(at) = (0..ranks.len()).rfind(|&at| ranks[at] + 1 < choices[at].len()) else {
            return found;
        };
        ranks[at] += 1;
        ranks[at + 1..].fill(0);
        (at..ranks.len()).for_each(|at| values[at] = choices[at][ranks[at]]);
    }
}

/// Panics unless searching finds exactly the solutions that brute force does.
pub(crate) fn agrees(domains: &[IntSet], constraints: &[Constraint]) {
    network_agrees(&network(domains.to_vec(), constraints.to_vec()));
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Merged,
    /// Before each branching, a branch is tried with one constraint silent, and undone.
    Silencing,
    ForwardChecking,
    /// The variables begin with far more values, and are narrowed to their domains afterwards.
    Widened,
    /// The engine learns, and each reason is held against the solutions.
    Explaining,
    /// The same, with widened variables.
    ExplainingWidened,
}

pub(crate) fn network_agrees(network: &Network) {
    let expected = solutions(network);
    let mut rng = Rng::with_seed(expected.len() as u64);
    use Mode::*;
    for mode in [Merged, Silencing, ForwardChecking, Widened, Explaining, ExplainingWidened] {
        let mut posted = network.clone();
        if matches!(mode, Widened | ExplainingWidened) && network.relations.is_empty() {
            // Booleans have to stay Booleans.
            for domain in posted.domains.iter_mut().filter(|it| it.min() < 0 || it.max() > 1) {
                let margin = [0, 100, 100_000, i64::MAX][rng.usize(..4)];
                let min = domain.min().saturating_sub(margin).max(-i64::MAX);
                *domain = IntSet::range(min, domain.max().saturating_add(margin));
            }
        }
        let engine = match mode {
            Merged | Widened => Engine::new(&posted),
            Silencing | ForwardChecking => Engine::separable(&posted),
            Explaining | ExplainingWidened => Engine::learning(&posted),
        };
        let mut found = Vec::new();
        if let Ok(engine) = engine {
            let mut run = Run {
                network,
                expected: &expected,
                engine,
                mode,
                rng: &mut rng,
                found: &mut found,
            };
            run.start();
        }
        found.sort_unstable();
        found.retain(|it| it.iter().zip(&network.domains).all(|(&value, set)| set.contains(value)));
        let difference = (found.iter().find(|it| !expected.contains(it)))
            .or_else(|| expected.iter().find(|it| !found.contains(it)));
        assert!(
            found == expected,
            "{mode:?} finds {} solutions of {}, differing in {difference:?}: {posted:?}",
            found.len(),
            expected.len()
        );
    }
    learn(network, &expected, 20, &mut rng);
}

/// Makes this many random decisions and learns from the conflicts. Panics if a clause, or a refutation,
/// rules out one of the known solutions. Returns how many clauses there were.
pub(crate) fn learn(network: &Network, known: &[Vec<i64>], decisions: u32, rng: &mut Rng) -> usize {
    let (mut clauses, stop) = (0, Stop::default());
    let Ok(mut engine) = Engine::learning(network) else { return 0 };
    for _ in 0..decisions {
        while engine.propagate(&stop, u64::MAX).is_err() {
            if engine.learn(0) == Lesson::Refuted {
                assert!(known.is_empty(), "refuted in error: {network:?}");
                return clauses;
            }
            let clause: Vec<_> = engine.last_clause().collect();
            let holds =
                |values: &&Vec<i64>| clause.iter().any(|it| it.accepts(values[it.var.index()]));
            let lost = known.iter().find(|values| !holds(values));
            assert!(lost.is_none(), "{clause:?} rules out {lost:?}: {network:?}");
            clauses += 1;
        }
        let open = (0..network.domains.len()).map(Var::new).filter(|&var| !engine.is_fixed(var));
        let Some(var) = rng.choice(open.collect::<Vec<_>>()) else {
            engine.backtrack_to(0);
            continue;
        };
        let value = engine.nth_value(var, rng.u64(..engine.size(var) - 1));
        let test = if engine.is_exact(var) && rng.bool() { Test::Equal } else { Test::AtMost };
        let atom = Atom { var, test, value };
        engine.push_level();
        engine.decide(if rng.bool() { atom } else { !atom }).expect("a value");
    }
    clauses
}

/// Makes some random decisions on an engine that learns, and holds each reason against the network's
/// solutions. Returns how many there were.
pub(crate) fn dive(network: &Network, engine: Engine, expected: &[Vec<i64>], seed: u64) -> usize {
    let (rng, found) = (&mut Rng::with_seed(seed), &mut Vec::new());
    let mut run = Run { network, expected, engine, mode: Mode::Explaining, rng, found };
    let (mut reasons, mut is_consistent) = (0, run.propagate());
    for _ in 0..40 {
        let open: Vec<_> = run.vars().filter(|&var| !run.engine.is_fixed(var)).collect();
        match run.rng.choice(open).filter(|_| is_consistent) {
            None if run.engine.level() == 0 => break,
            None => {
                run.engine.backtrack_to(0);
                is_consistent = true;
            }
            Some(var) => {
                let value = run.engine.nth_value(var, run.rng.u64(..run.engine.size(var) - 1));
                let atom = Atom::at_most(var, value);
                run.engine.push_level();
                run.engine.decide(if run.rng.bool() { atom } else { !atom }).expect("a value");
                is_consistent = run.engine.propagate(&Stop::default(), u64::MAX).is_ok();
                reasons += run.check_reasons(!is_consistent);
            }
        }
    }
    reasons
}

struct Run<'a> {
    network: &'a Network,
    expected: &'a [Vec<i64>],
    engine: Engine,
    mode: Mode,
    rng: &'a mut Rng,
    found: &'a mut Vec<Vec<i64>>,
}

impl Run<'_> {
    fn vars(&self) -> impl Iterator<Item = Var> + use<> {
        (0..self.network.domains.len()).map(Var::new)
    }

    fn start(&mut self) {
        if self.mode != Mode::ForwardChecking {
            self.search();
        } else if self.propagate() {
            self.check_forward(0);
        }
    }

    fn propagate(&mut self) -> bool {
        loop {
            // A widened variable cannot hold its gaps, and its bounds could creep across them.
            let domains = &self.network.domains;
            if self.vars().any(|var| self.engine.restrict(var, &domains[var.index()]).is_err()) {
                return false;
            }
            // A small budget tests that an interrupted propagation goes on where it was.
            match self.engine.propagate(&Stop::default(), self.rng.u64(..500)) {
                Err(NoFixpoint::Interrupted) => {}
                outcome => {
                    if self.engine.explains() {
                        self.check_reasons(outcome.is_err());
                    }
                    return outcome.is_ok();
                }
            }
        }
    }

    /// Soundness rule 14: no solution has all of a reason and lacks its conclusion.
    fn check_reasons(&mut self, failed: bool) -> usize {
        let rng = &mut *self.rng;
        // A conflict may rest on any part of a bound's move.
        let weaken = |atom: Atom, old: i64| match atom.test {
            Test::Above if rng.bool() => Atom { value: rng.i64(old..=atom.value), ..atom },
            Test::AtMost if rng.bool() => Atom { value: rng.i64(atom.value..old), ..atom },
            _ => atom,
        };
        let implications = self.engine.implications(failed, weaken);
        for (reason, conclusion) in &implications {
            let holds = |atom: &Atom, values: &[i64]| atom.accepts(values[atom.var.index()]);
            let wrong = self.expected.iter().find(|values| {
                reason.iter().all(|atom| holds(atom, values))
                    && conclusion.is_none_or(|atom| !holds(&atom, values))
            });
            assert!(
                wrong.is_none(),
                "{reason:?} do not imply {conclusion:?} in {wrong:?}: {:?}",
                self.network
            );
        }
        implications.len()
    }

    fn record(&mut self) {
        self.found.push(self.vars().map(|var| self.engine.min(var)).collect());
    }

    fn search(&mut self) {
        if !self.propagate() {
            return;
        }
        let open: Vec<_> = self.vars().filter(|&var| !self.engine.is_fixed(var)).collect();
        let Some(var) = self.rng.choice(open) else { return self.record() };
        let left = self.engine.domain(var).intersection(&self.network.domains[var.index()]);
        let Some(value) = self.rng.choice(left.values().collect::<Vec<_>>()) else { return };
        let (min, max) = self.engine.bounds(var);
        let atom = if value == min || value == max || self.engine.is_exact(var) && self.rng.bool() {
            Atom { var, test: Test::Equal, value }
        } else {
            Atom { var, test: Test::AtMost, value: value - i64::from(self.rng.bool()) }
        };
        let constraints = self.network.relations.len() + self.network.constraints.len();
        if self.mode == Mode::Silencing && constraints > 0 {
            self.engine.push_level();
            self.engine.silence(self.rng.usize(..constraints));
            self.engine.enforce(atom).expect("the branch has a value");
            let outcome = self.engine.propagate(&Stop::default(), 10_000);
            assert!(outcome.is_ok() || constraints > 1, "a silent constraint ran");
            self.engine.pop_level();
        }
        for atom in [atom, !atom] {
            self.engine.push_level();
            self.engine.decide(atom).expect("both branches have a value");
            self.search();
            self.engine.pop_level();
        }
    }

    fn check_forward(&mut self, assigned: usize) {
        let Some(var) = self.vars().nth(assigned) else { return self.record() };
        for value in self.engine.values(var).collect::<Vec<_>>() {
            self.engine.push_level();
            if self.engine.assign(var, value).and_then(|()| self.engine.forward_check(var)).is_ok()
            {
                self.check_forward(assigned + 1);
            }
            self.engine.pop_level();
        }
    }
}
