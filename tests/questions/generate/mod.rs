//! Makes a small random model from a seed.
//!
//! Each model has only a few *kinds* of constraint, so that those occur often enough to meet (swarm
//! testing: Groce and others, 2012). Most constraints are drawn until they hold of a planted
//! assignment, so that there are solutions to ask about.

mod cascades;
mod floats;
mod graphs;

use fastrand::Rng;

use crate::syntax::*;

/// The most assignments that brute force has to try.
const MAX_ASSIGNMENTS: usize = 10_000;

const RELATIONS: [Relation; 6] =
    [Relation::Le, Relation::Lt, Relation::Ge, Relation::Gt, Relation::Ne, Relation::Eq];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Comparison,
    /// Of any connectives.
    Formula,
    /// `a \/ b`, `a -> b` and chains of them, which MiniZinc half reifies.
    Implication,
    /// `b -> c`, where the objective would like `b` to be true.
    Reward,
    /// `x >= sum`, where the objective would like `x` to be small.
    Penalty,
    /// Short, so that one value often decides the others.
    Table,
    /// Constraints that fix one variable after another.
    Cascade,
    AllDifferent,
    /// A variable for a sum, whose domain may cut it off.
    Total,
    Floats,
}

struct Generator {
    rng: Rng,
    model: Model,
    planted: Vec<i64>,
    /// The chance that a variable is hidden.
    hiding: f64,
    /// The most values of a decision.
    width: usize,
    /// How deeply expressions nest.
    depth: u32,
    /// The terms that a goal to be minimised is likely to have.
    costs: Vec<(i64, Int)>,
}

pub fn model(seed: u64) -> Model {
    let mut rng = Rng::with_seed(seed);
    let (hiding, width) = ([0.0, 0.2, 0.5][rng.usize(..3)], rng.usize(2..=4));
    let (model, depth) = (Model::default(), rng.u32(..3));
    Generator { rng, model, planted: Vec::new(), hiding, width, depth, costs: Vec::new() }.finish()
}

impl Generator {
    fn finish(mut self) -> Model {
        use Kind::*;
        let has_graph = self.chance(0.35);
        let mixes: [&[Kind]; 8] = [
            &[Comparison, Formula, AllDifferent, Total],
            &[Comparison, Implication, Table],
            &[Cascade, Implication, Table],
            &[Reward, Penalty, Implication, Total],
            &[Reward, Reward, Reward, Comparison],
            &[Penalty, Penalty, Penalty, Comparison],
            &[Floats, Floats, Comparison],
            &[Floats, Implication, Formula, Table],
        ];
        let mut kinds = self.pick(&mixes).to_vec();
        if self.chance(0.3) {
            kinds.extend(self.pick(&mixes));
        }
        // These kinds need room for variables of their own.
        let is_soft = matches!(kinds[0], Reward | Penalty);
        let most = if is_soft { 3 } else { 14 - 2 * self.width };
        for _ in 0..if has_graph { 1 } else { self.rng.usize(3..=most) } {
            self.decision();
        }
        self.boolean(None);
        if has_graph {
            self.post_graph();
        }
        for _ in 0..if has_graph { self.pick(&[0, 0, 1, 2]) } else { self.rng.usize(2..9) } {
            let kind = self.pick(&kinds);
            self.post(kind);
        }
        for _ in 0..self.pick(&[0, 0, 1, 1, 1, 1, 2]) {
            self.add_goal();
        }
        self.model.variables[0].is_shown = true;
        self.model
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.rng.f64() < probability
    }

    fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        among[self.rng.usize(..among.len())]
    }

    fn any(&mut self, is_boolean: bool) -> Var {
        let vars = self.vars(is_boolean);
        self.pick(&vars)
    }

    fn vars(&self, is_boolean: bool) -> Vec<Var> {
        let all = 0..self.planted.len();
        all.filter(|&var| self.model.variables[var].is_boolean == is_boolean).collect()
    }

    /// An integer that has few values, and no definition.
    fn any_decision(&mut self) -> Var {
        self.decisions(1)[0]
    }

    fn decisions(&mut self, most: usize) -> Vec<Var> {
        let mut vars = self.vars(false);
        vars.retain(|&var| self.model.variables[var].definition.is_none());
        self.rng.shuffle(&mut vars);
        vars.truncate(most);
        vars
    }

    /// A new decision; or an old one, if there would be too many assignments.
    fn variable(&mut self, values: Vec<i64>, is_boolean: bool, is_shown: Option<bool>) -> Var {
        let decisions = self.model.variables.iter().filter(|it| it.definition.is_none());
        let assignments: usize = decisions.map(|it| it.values.len()).product();
        if assignments * values.len() > MAX_ASSIGNMENTS && !self.vars(is_boolean).is_empty() {
            return if is_boolean { self.any(true) } else { self.any_decision() };
        }
        let (is_shown, value) = (is_shown.unwrap_or(!self.chance(self.hiding)), self.pick(&values));
        self.planted.push(value);
        self.model.variables.push(Variable { values, is_boolean, is_shown, definition: None });
        self.planted.len() - 1
    }

    fn decision(&mut self) -> Var {
        let (first, size) = (self.pick(&[0, 0, 0, 0, 1, 1, -1]), self.rng.usize(2..=self.width));
        let step = if self.chance(0.1) { 2 } else { 1 };
        self.variable((first..).step_by(step).take(size).collect(), false, None)
    }

    fn boolean(&mut self, is_shown: Option<bool>) -> Var {
        self.variable(vec![0, 1], true, is_shown)
    }

    /// A variable that equals the expression. Its domain may have a floor, a roof or a hole.
    fn total(&mut self, definition: Int) -> Int {
        let value = definition.value(&self.planted);
        let [below, above] = [(); 2].map(|()| self.pick(&[0, 0, 1, 3, 150, 150]));
        let hole = self.chance(0.15).then(|| value + self.pick(&[-1, 1]));
        let values =
            (value - below..=value + above).filter(|&it| Some(it) != hole && it.abs() < 500);
        if value.abs() > 300 {
            return definition;
        }
        let (values, definition) = (values.collect(), Some(definition));
        let is_shown = self.chance(0.3);
        self.planted.push(value);
        self.model.variables.push(Variable { values, is_boolean: false, is_shown, definition });
        Int::Variable(self.planted.len() - 1)
    }

    fn as_int(&self, var: Var) -> Int {
        match self.model.variables[var].is_boolean {
            true => Int::Indicator(Condition::Variable(var).into()),
            false => Int::Variable(var),
        }
    }

    /// A variable, and an entry for each value from its least to its greatest.
    fn entries<T>(&mut self, mut entry: impl FnMut(&mut Self) -> T) -> (Vec<T>, Var, i64) {
        let var = self.any_decision();
        let values = &self.model.variables[var].values;
        let (first, last) = (values[0], values[values.len() - 1]);
        ((first..=last).map(|_| entry(self)).collect(), var, first)
    }

    fn sum(&mut self, terms: usize, depth: u32) -> Int {
        Int::Sum((0..terms).map(|_| (self.pick(&[1, 1, 1, -1, 2, -3]), self.int(depth))).collect())
    }

    fn int(&mut self, depth: u32) -> Int {
        let Some(depth) = depth.checked_sub(1).filter(|_| self.chance(0.6)) else {
            return Int::Variable(self.any(false));
        };
        let length = self.rng.usize(2..4);
        match self.rng.usize(..9) {
            0 | 1 => self.sum(length, depth),
            2 => Int::Times([self.int(depth), self.int(0)].into()),
            3 => Int::Abs(self.sum(2, depth).into()),
            4 => Int::Mod(self.int(depth).into(), self.rng.i64(2..4)),
            5 => self.extremum(length, depth),
            6 => {
                let (entries, var, first) = self.entries(|it| it.rng.i64(-2..6));
                Int::Lookup(entries, var, first)
            }
            7 => Int::Indicator(self.atom(depth).into()),
            _ => Int::If(self.atom(depth).into(), [self.int(depth), self.int(0)].into()),
        }
    }

    fn extremum(&mut self, terms: usize, depth: u32) -> Int {
        Int::Extremum {
            largest: self.rng.bool(),
            of: (0..terms).map(|_| self.int(depth)).collect(),
        }
    }

    fn comparison(&mut self, depth: u32) -> Condition {
        let terms = self.pick(&[1, 1, 1, 2, 3, 5]);
        let left = if terms == 1 { self.int(depth) } else { self.sum(terms, depth) };
        let near = left.value(&self.planted) + self.rng.i64(-1..=1);
        match self.rng.usize(..8) {
            0 => Condition::Member(left, vec![near - 1, near, near + 2]),
            1..4 => Condition::Ints(left, self.pick(&RELATIONS), self.int(0)),
            _ => Condition::Ints(left, self.pick(&RELATIONS), Int::Constant(near)),
        }
    }

    fn atom(&mut self, depth: u32) -> Condition {
        if self.chance(0.25) { Condition::Variable(self.any(true)) } else { self.comparison(depth) }
    }

    /// `first`, joined to one or more other conditions.
    fn formula(&mut self, first: Condition, connectives: &[Connective]) -> Condition {
        let mut both = [first, self.atom(self.depth)];
        self.rng.shuffle(&mut both);
        let formula = Condition::Binary(self.pick(connectives), both.into());
        match self.rng.usize(..10) {
            0..3 => self.formula(formula, connectives),
            3 if connectives.len() > 2 => Condition::Not(formula.into()),
            _ => formula,
        }
    }

    /// The condition in any context: positive, negative or mixed.
    fn in_context(&mut self, condition: Condition) -> Condition {
        use Connective::*;
        self.formula(condition, &[And, Or, Or, Implies, Implies, Iff, Xor])
    }

    fn table(&mut self) -> Condition {
        let arity = self.pick(&[2, 2, 3]);
        let vars = self.decisions(arity);
        let mut row = |_| {
            let value = |&var: &Var| *self.rng.choice(&self.model.variables[var].values).unwrap();
            vars.iter().map(value).collect()
        };
        let rows = (0..self.width * (arity - 1)).map(&mut row).collect();
        Condition::Table(vars, rows)
    }

    /// Posts what `draw` gives, nearly always so that the planted assignment satisfies it.
    fn post_drawn(&mut self, mut draw: impl FnMut(&mut Self) -> Condition) {
        for _ in 0..20 {
            let condition = draw(self);
            if condition.holds(&self.planted) || self.chance(0.02) {
                return self.model.constraints.push(condition);
            }
        }
    }

    fn post(&mut self, kind: Kind) {
        let depth = self.depth;
        match kind {
            Kind::Comparison => self.post_drawn(|it| it.comparison(depth)),
            Kind::Formula => self.post_drawn(|it| {
                let first = if it.chance(0.1) { it.table() } else { it.atom(depth) };
                it.in_context(first)
            }),
            Kind::Implication => self.post_drawn(|it| {
                let first = it.atom(depth);
                it.formula(first, &[Connective::Or, Connective::Implies])
            }),
            Kind::Reward => {
                let (guard, weight) = (self.boolean(None), self.rng.i64(-2..0));
                self.costs.push((weight, self.as_int(guard)));
                self.post_drawn(|it| {
                    let both = [Condition::Variable(guard), it.comparison(depth)];
                    Condition::Binary(Connective::Implies, both.into())
                });
            }
            Kind::Penalty => {
                let penalty = Int::Variable(self.variable(vec![0, 1, 2, 3], false, None));
                self.costs.push((1, penalty.clone()));
                self.post_drawn(|it| {
                    let terms = it.rng.usize(1..3);
                    Condition::Ints(penalty.clone(), Relation::Ge, it.sum(terms, depth))
                });
            }
            Kind::Cascade => self.post_cascade(),
            Kind::Table => self.post_drawn(Self::table),
            Kind::AllDifferent => {
                self.post_drawn(|it| Condition::AllDifferent(it.decisions(it.width)))
            }
            Kind::Total => {
                let terms = self.rng.usize(2..7);
                let sum = self.sum(terms, depth);
                let total = self.total(sum);
                self.costs.extend(self.rng.bool().then_some((1, total)));
            }
            Kind::Floats => self.post_drawn(|it| {
                let comparison = it.float_comparison();
                if it.chance(0.3) { it.in_context(comparison) } else { comparison }
            }),
        }
    }

    fn add_goal(&mut self) {
        let mut terms = std::mem::take(&mut self.costs);
        // A limit on a goal of costs alone cannot be met by some other term.
        let is_pure = terms.len() > 2 && self.chance(0.7);
        let share = if is_pure { 0.0 } else { self.pick(&[0.2, 0.5, 0.9]) };
        for var in 0..self.planted.len() {
            if self.chance(share) {
                terms.push((self.pick(&[1, 1, 1, 2, -1]), self.as_int(var)));
            }
        }
        if terms.is_empty() || (!is_pure && self.chance(0.3)) {
            terms.push((1, self.int(self.depth)));
        }
        let maximise = self.rng.bool();
        terms.iter_mut().filter(|_| maximise).for_each(|term| term.0 = -term.0);
        let measure = match self.rng.usize(..10) {
            _ if is_pure => Measure::Int(self.total(Int::Sum(terms))),
            0 => Measure::Int(self.extremum(terms.len().clamp(2, 6), self.depth)),
            1 => Measure::Float(self.float_goal(Int::Sum(terms))),
            2..6 => Measure::Int(self.total(Int::Sum(terms))),
            _ => Measure::Int(Int::Sum(terms)),
        };
        self.model.goals.push(Goal { measure, maximise });
    }
}
