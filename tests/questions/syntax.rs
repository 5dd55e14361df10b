//! The syntax tree of a random model, and its text in MiniZinc.

use std::fmt::{self, Display};

/// A variable, by its place in [`Model::variables`].
pub type Var = usize;

pub struct Variable {
    /// In order. A Boolean's are 0 and 1.
    pub values: Vec<i64>,
    pub is_boolean: bool,
    pub is_shown: bool,
    /// What it equals, in terms of earlier variables.
    pub definition: Option<Int>,
}

#[derive(Clone)]
pub enum Int {
    Constant(i64),
    Variable(Var),
    Sum(Vec<(i64, Int)>),
    Times(Box<[Int; 2]>),
    Abs(Box<Int>),
    Mod(Box<Int>, i64),
    Extremum {
        largest: bool,
        of: Vec<Int>,
    },
    /// The entry for each value of the variable, from this least one.
    Lookup(Vec<i64>, Var, i64),
    Indicator(Box<Condition>),
    If(Box<Condition>, Box<[Int; 2]>),
}

/// A float literal or a function of one, such as `ln(0.3)`, with its value.
#[derive(Clone, Copy)]
pub struct Literal(pub &'static str, pub f64);

#[derive(Clone)]
pub enum Float {
    Constant(Literal),
    Scaled(Literal, Int),
    Lookup(Vec<Literal>, Var, i64),
    Sum(Vec<Float>),
    Extremum { largest: bool, of: Vec<Float> },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    Eq,
    Ne,
    Le,
    Lt,
    Ge,
    Gt,
}

#[derive(Clone, Copy)]
pub enum Connective {
    And,
    Or,
    Implies,
    Iff,
    Xor,
}

/// The graph globals, by their names.
#[derive(Clone, Copy, Debug)]
pub enum Global {
    Connected,
    Dconnected,
    Dag,
    Reachable,
    Dreachable,
    Tree,
    Dtree,
    Path,
    Dpath,
}

#[derive(Clone)]
pub struct Graph {
    pub global: Global,
    /// The number by which the model knows the first node.
    pub first: i64,
    pub nodes: Vec<Var>,
    /// Each edge's Boolean, and the places of its ends in `nodes`.
    pub edges: Vec<(Var, [usize; 2])>,
    /// The root, or the two ends of a path.
    pub terminals: Vec<Int>,
}

#[derive(Clone)]
pub enum Condition {
    Variable(Var),
    Not(Box<Condition>),
    Binary(Connective, Box<[Condition; 2]>),
    Ints(Int, Relation, Int),
    Floats(Float, Relation, Float),
    Member(Int, Vec<i64>),
    Table(Vec<Var>, Vec<Vec<i64>>),
    AllDifferent(Vec<Var>),
    Graph(Graph),
}

pub enum Measure {
    Int(Int),
    Float(Float),
}

pub struct Goal {
    pub measure: Measure,
    pub maximise: bool,
}

#[derive(Default)]
pub struct Model {
    pub variables: Vec<Variable>,
    pub constraints: Vec<Condition>,
    /// Each only breaks the ties of those before it.
    pub goals: Vec<Goal>,
    pub has_floats: bool,
}

/// The arrays that hold the variables: name, whether Boolean, whether shown. MiniZinc may leave a
/// single variable out of the flat file's outputs, and never an array's.
const ARRAYS: [(&str, bool, bool); 4] =
    [("x", false, true), ("b", true, true), ("hidden_x", false, false), ("hidden_b", true, false)];

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Model {
    fn array(&self, is_boolean: bool, is_shown: bool) -> impl Iterator<Item = Var> {
        (0..self.variables.len()).filter(move |&var| {
            let variable = &self.variables[var];
            (variable.is_boolean, variable.is_shown) == (is_boolean, is_shown)
        })
    }

    /// In the order in which they are printed.
    pub fn shown(&self) -> Vec<Var> {
        self.array(false, true).chain(self.array(true, true)).collect()
    }

    /// How many of those are integers, which come first.
    pub fn shown_ints(&self) -> usize {
        self.array(false, true).count()
    }

    pub fn name(&self, var: Var) -> String {
        let place = |&(name, is_boolean, is_shown): &(&str, bool, bool)| {
            let at = self.array(is_boolean, is_shown).position(|other| other == var)?;
            Some(format!("{name}[{}]", at + 1))
        };
        ARRAYS.iter().find_map(place).unwrap()
    }

    fn int(&self, int: &Int) -> String {
        match int {
            Int::Constant(value) => format!("({value})"),
            Int::Variable(var) => self.name(*var),
            Int::Sum(terms) => {
                let term = |(weight, term): &(i64, Int)| format!("({weight}) * {}", self.int(term));
                format!("({})", terms.iter().map(term).collect::<Vec<_>>().join(" + "))
            }
            Int::Times(both) => format!("({} * {})", self.int(&both[0]), self.int(&both[1])),
            Int::Abs(of) => format!("abs({})", self.int(of)),
            Int::Mod(of, divisor) => format!("({} mod {divisor})", self.int(of)),
            Int::Extremum { largest, of } => extremum(*largest, of.iter().map(|it| self.int(it))),
            Int::Lookup(entries, var, first) => self.lookup(entries, *var, *first),
            Int::Indicator(of) => format!("bool2int({})", self.condition(of)),
            Int::If(test, sides) => {
                let [then, otherwise] = [0, 1].map(|side| self.int(&sides[side]));
                format!("(if {} then {then} else {otherwise} endif)", self.condition(test))
            }
        }
    }

    fn lookup(&self, entries: &[impl Display], var: Var, first: i64) -> String {
        let last = first + entries.len() as i64 - 1;
        format!("array1d({first}..{last}, [{}])[{}]", list(entries), self.name(var))
    }

    fn float(&self, float: &Float) -> String {
        match float {
            Float::Constant(literal) => format!("({literal})"),
            Float::Scaled(factor, of) => format!("(({factor}) * int2float({}))", self.int(of)),
            Float::Lookup(entries, var, first) => self.lookup(entries, *var, *first),
            Float::Sum(terms) => format!("sum([{}])", list(terms.iter().map(|it| self.float(it)))),
            Float::Extremum { largest, of } => {
                extremum(*largest, of.iter().map(|it| self.float(it)))
            }
        }
    }

    fn condition(&self, condition: &Condition) -> String {
        let names = |vars: &[Var]| list(vars.iter().map(|&var| self.name(var)));
        match condition {
            Condition::Variable(var) => self.name(*var),
            Condition::Not(of) => format!("(not {})", self.condition(of)),
            Condition::Binary(connective, both) => {
                let sign = ["/\\", "\\/", "->", "<->", "xor"][*connective as usize];
                format!("({} {sign} {})", self.condition(&both[0]), self.condition(&both[1]))
            }
            Condition::Ints(a, relation, b) => {
                format!("({} {relation} {})", self.int(a), self.int(b))
            }
            Condition::Floats(a, relation, b) => {
                format!("({} {relation} {})", self.float(a), self.float(b))
            }
            Condition::Member(of, set) => format!("({} in {{{}}})", self.int(of), list(set)),
            Condition::Table(vars, rows) => {
                let rows: Vec<String> = rows.iter().map(list).collect();
                format!("table([{}], [| {} |])", names(vars), rows.join(" | "))
            }
            Condition::AllDifferent(vars) => format!("all_different([{}])", names(vars)),
            Condition::Graph(Graph { global, first, nodes, edges, terminals }) => {
                let ends = |end: usize| list(edges.iter().map(|it| first + it.1[end] as i64));
                let mut arguments = vec![format!("[{}], [{}]", ends(0), ends(1))];
                arguments.extend(terminals.iter().map(|terminal| self.int(terminal)));
                let last = first + nodes.len() as i64 - 1;
                arguments.push(format!("array1d({first}..{last}, [{}])", names(nodes)));
                arguments.push(format!("[{}]", list(edges.iter().map(|it| self.name(it.0)))));
                format!("{}({})", format!("{global:?}").to_lowercase(), list(arguments))
            }
        }
    }

    fn solve_item(&self) -> String {
        let measure = |goal: &Goal| match &goal.measure {
            Measure::Int(int) => self.int(int),
            Measure::Float(float) => self.float(float),
        };
        let sense = |goal: &Goal| if goal.maximise { "max" } else { "min" };
        match &self.goals[..] {
            [] => "solve satisfy;".into(),
            [goal] => format!("solve {}imize {};", sense(goal), measure(goal)),
            goals => {
                let goals = goals.iter().map(|it| format!("{}_goal({})", sense(it), measure(it)));
                format!("solve :: goal_hierarchy([{}]) satisfy;", list(goals))
            }
        }
    }

    /// Without `is_optimised` it has no goals.
    pub fn text(&self, is_optimised: bool) -> String {
        let mut lines = Vec::new();
        for (name, is_boolean, is_shown) in ARRAYS {
            let kind = if is_boolean { "bool" } else { "-500..500" };
            let length = self.array(is_boolean, is_shown).count();
            lines.push(format!("array [1..{length}] of var {kind}: {name};"));
        }
        for (var, variable) in self.variables.iter().enumerate().filter(|it| !it.1.is_boolean) {
            let (name, values) = (self.name(var), &variable.values);
            let runs = values.chunk_by(|a, b| a + 1 == *b);
            let runs: Vec<_> =
                runs.map(|run| format!("({}..{})", run[0], run[run.len() - 1])).collect();
            lines.push(format!("constraint {name} in ({});", runs.join(" union ")));
            let definition = variable.definition.iter();
            lines.extend(definition.map(|it| format!("constraint {name} = {};", self.int(it))));
        }
        lines.extend(
            self.constraints.iter().map(|it| format!("constraint {};", self.condition(it))),
        );
        lines.push(if is_optimised { self.solve_item() } else { "solve satisfy;".into() });
        lines.push(r#"output ["x = \(x);\nb = \(b);\n"];"#.into());
        let body = lines.join("\n");
        // Reading all of `globals.mzn` would take most of the time.
        let files = [
            ("table(", "table"),
            ("all_different(", "all_different"),
            ("connected(", "connected"),
            ("dag(", "dag"),
            ("reachable(", "reachable"),
            ("tree(", "tree"),
            ("path(", "path"),
            ("goal_hierarchy(", "experimental"),
        ];
        let needed = files.iter().filter(|(call, _)| body.contains(call));
        needed.map(|(_, file)| format!("include \"{file}.mzn\";\n")).collect::<String>() + &body
    }
}

fn extremum(largest: bool, of: impl Iterator<Item = String>) -> String {
    format!("{}([{}])", if largest { "max" } else { "min" }, list(of))
}

impl Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(["=", "!=", "<=", "<", ">=", ">"][*self as usize])
    }
}
