//! Random models shaped like flattened MiniZinc, with all their solutions by brute force.

use std::sync::Arc;

use fastrand::Rng;

use crate::model::*;

const MAX_SOLUTIONS: usize = 1500;

pub(super) struct Case {
    pub rng: Rng,
    pub model: Model,
    /// Every assignment of the variables so far that satisfies the constraints so far.
    pub solutions: Vec<Vec<i64>>,
    integers: Vec<Var>,
    booleans: Vec<Var>,
}

impl Case {
    /// With `globals`, about half of the constraints are global.
    pub fn new(seed: u64, globals: bool) -> Self {
        let mut case = Self {
            rng: Rng::with_seed(seed),
            model: Model::new(),
            solutions: vec![Vec::new()],
            integers: Vec::new(),
            booleans: Vec::new(),
        };
        case.add_boolean();
        case.add_integer();
        for _ in 0..case.rng.usize(4..24) {
            let has_room = case.solutions.len() * 4 < MAX_SOLUTIONS;
            match case.rng.u8(..10) {
                0..3 if has_room => drop(case.add_integer()),
                3..5 if has_room => drop(case.add_boolean()),
                5..8 => drop(case.define()),
                _ => case.constrain(globals),
            }
        }
        for _ in 0..case.rng.usize(..4) {
            case.constrain(globals);
        }
        case
    }

    /// Makes all the variables output variables, or the undefined ones, or any.
    pub fn choose_outputs(&mut self) {
        let style = self.rng.u8(..3);
        let defined: Vec<Var> =
            self.model.origins.iter().filter_map(|origin| origin.defines).collect();
        let all = (0..self.model.variables.len()).map(Var::new);
        let vars = all
            .filter(|var| [true, !defined.contains(var), self.rng.bool()][style as usize])
            .collect();
        self.model.outputs =
            vec![Output { name: "x".into(), index_sets: [].into(), vars, boolean: false }];
    }

    pub fn choose_objective(&mut self) {
        let var = match self.rng.u8(..9) {
            0 => self.var(),
            8 => {
                let (vars, sign) = (self.vars(1, 5), if self.rng.bool() { 1 } else { -1 });
                let mut terms: Vec<_> =
                    vars.iter().map(|&var| (self.rng.i64(-2..=2), var)).collect();
                terms.push((sign, Var::new(self.model.variables.len())));
                let domain = IntSet::range(-self.rng.i64(0..20), 12);
                let bound = Constraint::Linear {
                    terms,
                    comparison: Comparison::Le,
                    rhs: 0,
                    guard: Guard::Always,
                };
                self.add(domain, Some(bound))
            }
            1 | 2 => {
                let mut vars = self.vars(1, 7);
                let largest = self.rng.bool();
                if self.rng.bool() {
                    let inner = self.vars(1, 3);
                    vars.push(self.compute(|result| Constraint::Extremum {
                        vars: inner.clone(),
                        largest,
                        result,
                    }));
                }
                self.compute(|result| Constraint::Extremum { vars: vars.clone(), largest, result })
            }
            _ => {
                let mut vars = self.vars(1, 4);
                vars.extend((0..self.rng.usize(..6)).map(|_| self.define()));
                if self.rng.bool() {
                    let inner = self.vars(2, 5);
                    vars.push(self.sum(&inner));
                }
                self.sum(&vars)
            }
        };
        self.model.objective = Some(Objective { var, maximise: self.rng.bool() });
        if self.rng.u8(..6) == 0 {
            let (other, comparison) = (self.var(), self.comparison());
            let rhs = self.rng.i64(-4..=4);
            self.post_mostly_satisfiable(Constraint::Linear {
                terms: vec![(1, var), (-2, other)],
                comparison,
                rhs,
                guard: Guard::Always,
            });
        }
    }

    fn add(&mut self, domain: IntSet, definition: Option<Constraint>) -> Var {
        let var = self.model.add_variable("", domain.clone());
        let extend = |solution: &Vec<i64>| {
            domain.values().map(|value| [&solution[..], &[value]].concat()).collect::<Vec<_>>()
        };
        let holds =
            |solution: &Vec<i64>| definition.as_ref().is_none_or(|it| satisfies(it, solution));
        self.solutions = self.solutions.iter().flat_map(extend).filter(holds).collect();
        if let Some(definition) = definition {
            let defines = (self.rng.u8(..4) > 0).then_some(var);
            self.model.add_constraint(definition, Origin { defines, ..Origin::default() });
        }
        var
    }

    fn add_integer(&mut self) -> Var {
        let low = self.rng.i64(-2..=1);
        let domain = match self.rng.u8(..8) {
            0 => IntSet::range(low, low),
            1 | 2 => (0..4).map(|_| self.rng.i64(-3..=6)).collect(),
            _ => IntSet::range(low, low + self.rng.i64(1..=3)),
        };
        let var = self.add(domain, None);
        self.integers.push(var);
        var
    }

    fn add_boolean(&mut self) -> Var {
        let var = self.add(IntSet::range(0, 1), None);
        self.booleans.push(var);
        var
    }

    /// A new variable that is a function of others. Its domain may cut off some of its values.
    fn compute(&mut self, function: impl Fn(Var) -> Constraint) -> Var {
        let definition = function(Var::new(self.model.variables.len()));
        let mut reached = Vec::new();
        for solution in self.solutions.iter().step_by(self.solutions.len() / 40 + 1) {
            let mut values = [&solution[..], &[0]].concat();
            reached.extend((-60..=60).find(|&value| {
                values[solution.len()] = value;
                satisfies(&definition, &values)
            }));
        }
        let (min, max) = (*reached.iter().min().unwrap_or(&0), *reached.iter().max().unwrap_or(&0));
        let domain = match self.rng.u8(..10) {
            0 => IntSet::range((min + 2).min(max), max + 3),
            1 => IntSet::range(min - 3, (max - 2).max(min)),
            2 => (min..=max).filter(|&value| value == (min + max) / 2 || self.rng.bool()).collect(),
            3 | 4 => IntSet::range(min, max),
            _ => IntSet::range(min - 12, max + 12),
        };
        self.add(domain, Some(definition))
    }

    fn sum(&mut self, vars: &[Var]) -> Var {
        let terms: Vec<(i64, Var)> = vars.iter().map(|&var| (self.rng.i64(-3..=3), var)).collect();
        let (rhs, sign) = (self.rng.i64(-2..=2), [-1, -1, 1, 2][self.rng.usize(..4)]);
        self.compute(|total| Constraint::Linear {
            terms: [&terms[..], &[(sign, total)]].concat(),
            comparison: Comparison::Eq,
            rhs,
            guard: Guard::Always,
        })
    }

    fn define(&mut self) -> Var {
        let (left, right, vars) = (self.var(), self.var(), self.vars(1, 7));
        let var = match self.rng.u8(..12) {
            0 => self.compute(|result| Constraint::Abs { var: left, result }),
            1 | 2 => {
                let operator =
                    [Operator::Times, Operator::Times, Operator::Div, Operator::Mod, Operator::Pow]
                        [self.rng.usize(..5)];
                self.compute(|result| Constraint::Arithmetic { operator, left, right, result })
            }
            3 => {
                let largest = self.rng.bool();
                self.compute(|result| Constraint::Extremum { vars: vars.clone(), largest, result })
            }
            4 => self.compute(|result| Constraint::Element {
                index: left,
                array: vars.clone(),
                result,
            }),
            5 => {
                let values: Arc<[i64]> = (0..6).map(|_| self.rng.i64(-3..=5)).collect();
                self.compute(|result| Constraint::Lookup {
                    index: left,
                    values: values.clone(),
                    result,
                })
            }
            6 => self.sum(&[left]),
            7 => self.sum(&[left, right]),
            _ => {
                let literal = Literal {
                    var: Var::new(self.model.variables.len()),
                    positive: self.rng.u8(..4) > 0,
                };
                let is_half = self.rng.u8(..3) == 0 && self.solutions.len() * 2 < MAX_SOLUTIONS;
                let condition =
                    self.condition(if is_half { Guard::If(literal) } else { Guard::Iff(literal) });
                let var = self.add(IntSet::range(0, 1), Some(condition));
                self.booleans.push(var);
                return var;
            }
        };
        self.integers.push(var);
        var
    }

    fn var(&mut self) -> Var {
        let pool = if self.rng.u8(..4) == 0 { &self.booleans } else { &self.integers };
        pool[self.rng.usize(..pool.len())]
    }

    fn vars(&mut self, least: usize, most: usize) -> Vec<Var> {
        (0..self.rng.usize(least..=most)).map(|_| self.var()).collect()
    }

    fn literal(&mut self) -> Literal {
        Literal {
            var: self.booleans[self.rng.usize(..self.booleans.len())],
            positive: self.rng.u8(..3) > 0,
        }
    }

    fn comparison(&mut self) -> Comparison {
        [Comparison::Eq, Comparison::Ne, Comparison::Le, Comparison::Le][self.rng.usize(..4)]
    }

    fn condition(&mut self, guard: Guard) -> Constraint {
        let length =
            if self.rng.u8(..4) == 0 { self.rng.usize(6..16) } else { self.rng.usize(1..4) };
        match self.rng.u8(..8) {
            0 | 1 => Constraint::Clause {
                literals: (0..length).map(|_| self.literal()).collect(),
                guard,
            },
            2 => Constraint::Xor { vars: (0..length).map(|_| self.literal().var).collect(), guard },
            3 => Constraint::Member {
                var: self.var(),
                set: (0..5).map(|_| self.rng.i64(-3..=4)).collect(),
                guard,
            },
            _ => {
                let terms = (0..length)
                    .map(|_| ([-2, -1, -1, 1, 1, 3][self.rng.usize(..6)], self.var()))
                    .collect();
                Constraint::Linear {
                    terms,
                    comparison: self.comparison(),
                    rhs: self.rng.i64(-2..=3),
                    guard,
                }
            }
        }
    }

    /// Globals are seldom satisfiable by chance, so several are drawn.
    fn constrain(&mut self, globals: bool) {
        let kind = self.rng.u8(..if globals { 25 } else { 10 });
        for _ in 0..30 {
            let constraint = match kind {
                0..5 => self.condition(Guard::Always),
                5 => {
                    let literal = self.literal();
                    let guard =
                        if self.rng.bool() { Guard::If(literal) } else { Guard::Iff(literal) };
                    self.condition(guard)
                }
                6 => Constraint::Abs { var: self.var(), result: self.var() },
                7..10 => {
                    let vars = self.vars(1, 3);
                    let rows = if self.rng.bool() { 3 } else { 30 };
                    Constraint::Table {
                        rows: (0..rows * vars.len()).map(|_| self.rng.i64(-2..=3)).collect(),
                        vars,
                    }
                }
                _ => self.global(kind - 10),
            };
            if self.post_mostly_satisfiable(constraint) {
                return;
            }
        }
    }

    fn global(&mut self, kind: u8) -> Constraint {
        let length = self.rng.usize(..=4);
        let [a, b, c, d] = [(); 4].map(|()| self.vars(length, length));
        let (first, strict, other) = (self.rng.i64(-1..=1), self.rng.bool(), self.vars(0, 3));
        match kind {
            0 => Constraint::AllDifferent {
                vars: a,
                consistency: [None, Some(Consistency::Bounds), Some(Consistency::Domain)]
                    [self.rng.usize(..3)],
            },
            1 => {
                let transitions = (0..9).map(|_| self.rng.u32(..=3)).collect();
                let accepting = (0..2).map(|_| self.rng.i64(1..=3)).collect();
                Constraint::Regular {
                    vars: a,
                    automaton: Arc::new(Automaton {
                        states: 3,
                        symbols: 3,
                        transitions,
                        start: 1,
                        accepting,
                    }),
                }
            }
            2 => Constraint::Cumulative {
                starts: a.into(),
                durations: b.into(),
                usages: c.into(),
                capacity: self.var(),
            },
            3 => Constraint::Disjunctive { starts: a.into(), durations: b.into(), strict },
            4 => Constraint::Circuit { successors: a, first },
            5 => Constraint::Inverse {
                forward: a.into(),
                forward_first: first,
                backward: b.into(),
                backward_first: self.rng.i64(0..=1),
            },
            6 => Constraint::GlobalCardinality {
                vars: a.into(),
                cover: other.iter().map(|_| self.rng.i64(-1..=2)).collect(),
                counts: other.into(),
            },
            7 => Constraint::Lex { left: a.into(), right: other.into(), strict },
            8 => Constraint::BinPackingLoad {
                loads: other.into(),
                weights: a.iter().map(|_| self.rng.i64(0..=2)).collect(),
                bins: a.into(),
                first,
            },
            9 => {
                Constraint::Diffn { x: a.into(), y: b.into(), widths: c.into(), heights: d.into() }
            }
            10 => Constraint::Subcircuit { successors: a, first },
            11 => self.subgraph(GraphShape::Connected),
            12 => self.subgraph(GraphShape::Tree),
            13 => self.subgraph(GraphShape::Acyclic),
            _ => {
                let root = self.var();
                self.subgraph(GraphShape::Reachable { root })
            }
        }
    }

    /// The graph may have self-loops and parallel edges.
    fn subgraph(&mut self, shape: GraphShape) -> Constraint {
        let count = self.rng.u32(1..=5);
        let size = self.rng.u32(..=count + 2);
        let arcs = (0..size).map(|_| [(); 2].map(|()| self.rng.u32(..count))).collect();
        let [nodes, edges] =
            [count, size].map(|len| (0..len).map(|_| self.literal().var).collect());
        Constraint::Subgraph { shape, arcs, nodes, edges }
    }

    fn post_mostly_satisfiable(&mut self, constraint: Constraint) -> bool {
        let is_posted =
            self.solutions.iter().any(|it| satisfies(&constraint, it)) || self.rng.u8(..100) == 0;
        if is_posted {
            self.solutions.retain(|solution| satisfies(&constraint, solution));
            self.model.add_constraint(constraint, Origin::default());
        }
        is_posted
    }
}
