//! A harmless change to a narrow model changes its answer as expected, and its counted work little.

use fastrand::Rng;

use super::super::*;
use super::medium::{Band, minimise};
use crate::model::{Comparison, Constraint, Guard, IntSet, Origin, Var};

/// An edit may cost this many times the original's work, or this much in all: a fifth of a second.
const FACTOR: u64 = 5;
const FLOOR: u64 = 200_000_000;

struct Edited {
    model: Model,
    vars: Vec<Var>,
    /// The objective and its terms, if there is one.
    total: Option<Var>,
    terms: Vec<(i64, Var)>,
    rng: Rng,
}

impl Edited {
    fn post(&mut self, constraint: Constraint) {
        self.model.add_constraint(constraint, Origin::default());
    }

    fn hidden(&mut self, min: i64, max: i64) -> Var {
        self.model.add_variable("", IntSet::range(min, max))
    }

    fn test(&mut self, terms: Vec<(i64, Var)>, comparison: Comparison, rhs: i64) -> Var {
        let holds = self.hidden(0, 1);
        self.post(Constraint::Linear { terms, comparison, rhs, guard: Guard::Iff(holds.into()) });
        holds
    }

    /// The variables in an order that has nothing to do with the band's.
    fn shuffled(&mut self) -> Vec<Var> {
        let mut vars = self.vars.clone();
        self.rng.shuffle(&mut vars);
        vars
    }
}

type Edit = (&'static str, fn(&mut Edited));

/// Each leaves the optimum, or the verdict, as it was, but for a vanishing chance.
const EDITS: [Edit; 12] = [
    ("an unused wide variable", |it| {
        it.hidden(0, 1_000_000_000);
    }),
    ("a wide variable with constraints of its own", |it| {
        let [a, b] = [0, 1].map(|_| it.hidden(0, 1_000_000));
        it.model.linear_eq(&[(3, a), (-7, b)], 11);
    }),
    ("a wide variable that is tied to one other", |it| {
        let (wide, other) = (it.hidden(5, 1_000_000), it.hidden(0, 1_000_000));
        it.model.linear_eq(&[(1000, it.vars[3]), (2, wide), (-3, other)], 0);
    }),
    ("a Boolean that reads the objective", |it| {
        it.test(vec![(1, it.total.unwrap_or(it.vars[0]))], Comparison::Le, 900);
    }),
    ("a constraint that reads the objective", |it| {
        let total = it.total.unwrap_or(it.vars[0]);
        it.model.linear_le(&[(-1, total), (1, it.vars[1]), (-1, it.vars[2])], 2);
    }),
    ("a redundant bound on the sum of the costs", |it| {
        let negated: Vec<_> = it.terms.iter().map(|term| (-1, term.1)).collect();
        it.model.linear_le(&negated, -(negated.len() as i64) / 2);
    }),
    ("a subtotal that is printed", |it| {
        let subtotal = it.model.variable("subtotal", 0..=1_000_000);
        it.model.linear_eq(&[&it.terms[..it.terms.len() / 2], &[(-1, subtotal)]].concat(), 0);
    }),
    ("a slack limit on each value", |it| {
        for value in 0..3 {
            let vars = it.vars.clone();
            let takes = |&var: &Var| (1, it.test(vec![(1, var)], Comparison::Eq, value));
            let takers: Vec<_> = vars.iter().map(takes).collect();
            it.model.linear_le(&takers, takers.len() as i64 - 5);
        }
    }),
    ("a slack cardinality global", |it| {
        let counts = (0..3).map(|_| it.hidden(0, it.vars.len() as i64 - 4)).collect();
        it.post(Constraint::GlobalCardinality {
            vars: it.vars.clone().into(),
            cover: [0, 1, 2].into(),
            counts,
        });
    }),
    ("a long disequality with large weights", |it| {
        let terms: Vec<_> =
            it.shuffled().into_iter().map(|var| (it.rng.i64(1..1_000_000), var)).collect();
        it.model.linear_ne(&terms, 77_777_777);
    }),
    ("a chain of running maxima", |it| {
        let vars = it.shuffled();
        let mut highest = vars[0];
        for &var in &vars[1..] {
            let result = it.hidden(0, 2);
            it.post(Constraint::Extremum { vars: vec![highest, var], largest: true, result });
            highest = result;
        }
        it.model.linear_le(&[(-1, highest)], -1);
    }),
    ("an independent puzzle", |it| {
        let vars: Vec<Var> = (0..70).map(|_| it.hidden(1, 70)).collect();
        it.model.all_different(&vars);
    }),
];

fn edited(seed: u64, has_costs: bool, edit: fn(&mut Edited)) -> Model {
    let mut rng = Rng::with_seed(seed);
    let band = Band::new(&mut rng, 200, 7, 3, if has_costs { 0.0 } else { 0.07 });
    let (mut model, vars, terms) = band.model(has_costs);
    let total = has_costs.then(|| minimise(&mut model, &terms, 1_000_000));
    let mut edited = Edited { model, vars, total, terms, rng };
    edit(&mut edited);
    edited.model
}

#[test]
fn an_edit_costs_a_solve_little() {
    for (seed, has_costs) in [(1, true), (2, true), (3, false)] {
        let run = |edit| {
            let monitor = Monitor::new();
            solve(&edited(seed, has_costs, edit), &Options::default(), &monitor, &|_| ()).unwrap();
            ((monitor.status(), monitor.objective().0), monitor.counters().work)
        };
        let (answer, work) = run(|_| ());
        assert!(matches!(answer.0, Status::Complete | Status::Satisfied));
        for (name, edit) in EDITS {
            let (edited, more) = run(edit);
            assert_eq!(edited, answer, "{name}");
            assert!(more <= FLOOR.max(FACTOR * work), "{name}: {more} of work, from {work}");
        }
    }
}

#[test]
fn an_edit_costs_a_count_little() {
    let entailed: Edit = ("a limit that only the constraints imply", |it| {
        // No two neighbours are both 2, so the sum is at most one and a half for each.
        for pair in it.vars.clone().windows(2) {
            it.model.linear_le(&[(1, pair[0]), (1, pair[1])], 3);
        }
        let terms: Vec<_> =
            it.vars.iter().map(|&var| (1_000_000 + it.rng.i64(0..1000), var)).collect();
        it.model.linear_le(&terms, 1_001_000 * 3 * (terms.len() as i64 + 1) / 2);
    });
    let without_limit = |it: &mut Edited| {
        for pair in it.vars.clone().windows(2) {
            it.model.linear_le(&[(1, pair[0]), (1, pair[1])], 3);
        }
    };
    let helper: Edit = ("a hidden helper", |it| {
        let helper = it.hidden(0, 5);
        it.model.linear_le(&[(1, it.vars[4]), (1, it.vars[5]), (-1, helper)], 0);
        it.model.linear_le(&[(1, helper), (-1, it.vars[4]), (-1, it.vars[5])], 1);
    });
    let run = |edit| {
        let monitor = Monitor::new();
        count(&edited(4, false, edit), &Options::default(), &monitor).unwrap();
        (monitor.count(), monitor.counters().work)
    };
    let unchanged: fn(&mut Edited) = |_| ();
    let cases = [EDITS[0], EDITS[1], EDITS[3], helper].map(|edit| (unchanged, edit));
    for (original, (name, edit)) in
        cases.into_iter().chain([(without_limit as fn(&mut Edited), entailed)])
    {
        let ((expected, work), (count, more)) = (run(original), run(edit));
        assert!(count == expected && count.number.bits() > 0, "{name}: {count}, not {expected}");
        assert!(more <= FLOOR.max(FACTOR * work), "{name}: {more} of work, from {work}");
    }
}

#[test]
fn the_edges_of_a_grid_matching_stay_apart() {
    const SIDE: usize = 12;
    let (mut model, mut cells) = (Model::new(), vec![Vec::new(); SIDE * SIDE]);
    for cell in 0..SIDE * SIDE {
        let right = (cell % SIDE + 1 < SIDE).then_some(cell + 1);
        for other in right.into_iter().chain((cell + SIDE < SIDE * SIDE).then_some(cell + SIDE)) {
            let domino = model.variable("domino", 0..=1);
            [cell, other].into_iter().for_each(|end| cells[end].push((1, domino)));
        }
    }
    cells.iter().for_each(|dominoes| model.linear_eq(dominoes, 1));
    let monitor = Monitor::new();
    count(&model, &Options::default(), &monitor).unwrap();
    // OEIS A004003.
    assert_eq!(monitor.count().to_u128(), Some(53_060_477_521_960_000));
    assert!(monitor.counters().work < FLOOR / 4, "{}", monitor.counters().work);
}
