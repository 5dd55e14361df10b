//! Finds wrong answers and contradictions, and scores entrants against each other.
//!
//! Points follow the complete and the incomplete procedure of the MiniZinc Challenge's rules (2021).

use super::answer::Answer;
use super::check::Check;
use super::instance::Instance;
use super::results::Outcome;

/// One instance, with an outcome for each entrant.
pub(super) struct Contest<'a> {
    pub instance: &'a Instance,
    pub outcomes: Vec<&'a Outcome>,
    /// For each entrant, why its answer is wrong, if it is.
    pub faults: Vec<Option<String>>,
    /// Pairs of entrants that cannot both be right.
    pub contradictions: Vec<(usize, usize)>,
    limit: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scoring {
    /// As published: times are rounded down to whole seconds.
    Complete,
    /// The same, with times as measured.
    Unrounded,
    /// As published: a proof of optimality earns nothing.
    Incomplete,
}

impl<'a> Contest<'a> {
    pub fn new(instance: &'a Instance, outcomes: Vec<&'a Outcome>, limit: f64) -> Self {
        let task = instance.task;
        let fault = |outcome: &&Outcome| {
            let answer = &outcome.answer;
            if outcome.check == Check::Rejected {
                return Some(outcome.message.clone().unwrap_or_default());
            } else if answer.contradicts(&instance.known, task) {
                return Some(format!(
                    "it says {answer}, and the known answer is {}",
                    instance.known
                ));
            }
            // A checked solution is a fact, which a proof of optimality is not.
            let checked = outcomes.iter().filter(|other| other.check == Check::Passed);
            let mut facts =
                checked.map(|other| Answer::Solution { objective: other.answer.objective() });
            let fact = facts.find(|fact| answer.contradicts(fact, task))?;
            Some(format!("it says {answer}, and a checked solution gives {fact}"))
        };
        let faults = outcomes.iter().map(fault).collect();
        let pairs = (0..outcomes.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let contradictions = pairs
            .filter(|&(a, b)| outcomes[a].answer.contradicts(&outcomes[b].answer, task))
            .collect();
        Self { instance, outcomes, faults, contradictions, limit }
    }

    pub fn solved(&self, entrant: usize) -> bool {
        self.faults[entrant].is_none() && self.outcomes[entrant].answer != Answer::Unknown
    }

    pub fn closed(&self, entrant: usize) -> bool {
        self.faults[entrant].is_none() && self.outcomes[entrant].answer.closes(self.instance.task)
    }

    /// The time to close the instance, or the limit. It is never 0, so that ratios exist.
    pub fn seconds(&self, entrant: usize) -> f64 {
        if self.closed(entrant) { self.outcomes[entrant].seconds.max(1e-4) } else { self.limit }
    }

    /// What entrant `a` earns against `b`, in `0..=1`.
    pub fn points(&self, a: usize, b: usize, scoring: Scoring) -> f64 {
        if !self.solved(a) {
            return 0.0;
        }
        let standing = |entrant: usize| {
            (self.solved(entrant), scoring != Scoring::Incomplete && self.closed(entrant))
        };
        let quality = match [a, b].map(|entrant| self.outcomes[entrant].answer.objective()) {
            [Some(a), Some(b)] => self.instance.task.rank(a, b),
            [a, b] => a.is_some().cmp(&b.is_some()),
        };
        let time = |entrant: usize| {
            let seconds = self.outcomes[entrant].seconds.min(self.limit);
            let seconds = if self.closed(entrant) { seconds } else { self.limit };
            if scoring == Scoring::Unrounded { seconds } else { seconds.floor() }
        };
        match standing(a).cmp(&standing(b)).then(quality) {
            std::cmp::Ordering::Greater => 1.0,
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal if time(a) + time(b) == 0.0 => 0.5,
            std::cmp::Ordering::Equal => time(b) / (time(a) + time(b)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::instance::Task;
    use crate::bench::objective::Objective;

    fn outcome(objective: i64, optimal: bool, seconds: f64) -> Outcome {
        let objective = Some(Objective::Int(objective));
        let answer =
            if optimal { Answer::Optimal { objective } } else { Answer::Solution { objective } };
        Outcome { answer, seconds, ..Outcome::default() }
    }

    fn instance(task: Task) -> Instance {
        Instance { name: "m.mzn".into(), files: Vec::new(), task, known: Answer::Unknown }
    }

    #[test]
    fn points_follow_the_published_rules() {
        use Scoring::*;
        use Task::*;
        let nothing = Outcome::default;
        for (task, a, b, scoring, expected) in [
            (Minimise, nothing(), nothing(), Complete, (0.0, 0.0)),
            (Minimise, outcome(9, false, 10.0), nothing(), Complete, (1.0, 0.0)),
            (Minimise, outcome(8, false, 10.0), outcome(9, false, 10.0), Complete, (1.0, 0.0)),
            (Maximise, outcome(8, false, 10.0), outcome(9, false, 10.0), Complete, (0.0, 1.0)),
            (Minimise, outcome(8, false, 10.2), outcome(8, false, 9.99), Complete, (0.5, 0.5)),
            (Minimise, outcome(8, true, 6.5), outcome(8, false, 10.0), Complete, (1.0, 0.0)),
            (Minimise, outcome(8, true, 6.5), outcome(8, false, 10.0), Incomplete, (0.625, 0.375)),
            (Minimise, outcome(8, true, 1.9), outcome(8, true, 3.1), Complete, (0.75, 0.25)),
            (Minimise, outcome(8, true, 0.25), outcome(8, true, 0.75), Complete, (0.5, 0.5)),
            (Minimise, outcome(8, true, 0.25), outcome(8, true, 0.75), Unrounded, (0.75, 0.25)),
        ] {
            let instance = instance(task);
            let contest = Contest::new(&instance, vec![&a, &b], 10.0);
            let points = (contest.points(0, 1, scoring), contest.points(1, 0, scoring));
            assert_eq!(points, expected, "{a:?} {b:?}");
        }
    }

    #[test]
    fn only_a_checked_solution_settles_a_contradiction() {
        let instance = instance(Task::Minimise);
        let proof = outcome(8, true, 1.0);
        for (check, proof_stands) in [(Check::Skipped, true), (Check::Passed, false)] {
            let better = Outcome { check, ..outcome(7, false, 10.0) };
            let contest = Contest::new(&instance, vec![&proof, &better], 10.0);
            assert_eq!(contest.contradictions, [(0, 1)]);
            assert_eq!((contest.closed(0), contest.solved(1)), (proof_stands, true));
        }
    }
}
