//! Seeded float expressions, solved from FlatZinc and by brute force in rational arithmetic.

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::model::Output;
use crate::{Model, Options, Solution, Status, Var};

/// Together they have more assignments than a small table.
const DOMAINS: [&[i64]; 5] =
    [&[-2, -1, 0, 1, 2], &[1, 2, 3], &[0, 1, 2, 3], &[-7, 1, 2, 10, 50], &[3, 4, 5, 6]];

/// `digits * 10^-places`
#[derive(Clone, Copy)]
struct Decimal(i64, u32);

impl Decimal {
    fn random(rng: &mut Rng, is_long: bool) -> Self {
        match is_long && rng.bool() {
            true => Self(rng.i64(-999_999_999_999..999_999_999_999), rng.u32(9..24)),
            false => Self(rng.i64(-30..30), rng.u32(0..3)),
        }
    }

    fn value(self) -> BigRational {
        BigRational::new(self.0.into(), num_bigint::BigInt::from(10).pow(self.1))
    }

    fn list(all: impl Iterator<Item = Self>) -> String {
        all.map(|it| format!("{}e-{}", it.0, it.1)).collect::<Vec<_>>().join(",")
    }
}

enum Expr {
    Int(usize),
    /// By the second variable, as is `Element`.
    Lookup([Decimal; 3]),
    Element(Vec<Expr>),
    Sum(Vec<(Decimal, Expr)>),
    Call(&'static str, Vec<Expr>),
    /// The first if it is the smaller, else the second, by conditional equations.
    Cases(Box<[Expr; 2]>),
}

impl Expr {
    fn random(rng: &mut Rng, depth: u32, is_long: bool) -> Self {
        let below = |rng: &mut Rng| Self::random(rng, depth - 1, is_long);
        match if depth == 0 { rng.u32(0..4) } else { rng.u32(3..12) } {
            0 => Self::Lookup([(); 3].map(|()| Decimal::random(rng, is_long))),
            1 | 2 => Self::Int(rng.usize(..DOMAINS.len())),
            3 => {
                let term = |var| (Decimal::random(rng, is_long), Self::Int(var));
                Self::Sum((0..DOMAINS.len()).map(term).collect())
            }
            4 => Self::Sum((0..3).map(|_| (Decimal::random(rng, is_long), below(rng))).collect()),
            5 => Self::Element((0..3).map(|_| below(rng)).collect()),
            6 => Self::Call("div", vec![below(rng), Self::Int(rng.usize(..DOMAINS.len()))]),
            7 => Self::Call("abs", vec![below(rng)]),
            8 => Self::Cases([below(rng), below(rng)].into()),
            other => {
                let name = ["times", "min", "max"][other as usize - 9];
                Self::Call(name, vec![below(rng), below(rng)])
            }
        }
    }

    /// `None` if any part divides by 0.
    fn value(&self, x: &[i64]) -> Option<BigRational> {
        let values = |all: &[Expr]| all.iter().map(|it| it.value(x)).collect::<Option<Vec<_>>>();
        match self {
            Self::Int(var) => Some(BigRational::from_integer(x[*var].into())),
            Self::Lookup(table) => Some(table[x[1] as usize - 1].value()),
            Self::Element(all) => Some(values(all)?.swap_remove(x[1] as usize - 1)),
            Self::Sum(terms) => terms.iter().map(|it| Some(it.0.value() * it.1.value(x)?)).sum(),
            Self::Cases(both) => values(&both[..])?.into_iter().min(),
            Self::Call(name, all) => match (*name, &values(all)?[..]) {
                ("div", [a, b]) => (!b.is_zero()).then(|| a / b),
                ("times", [a, b]) => Some(a * b),
                ("min", [a, b]) => Some(a.min(b).clone()),
                ("max", [a, b]) => Some(a.max(b).clone()),
                (_, all) => Some(all[0].abs()),
            },
        }
    }

    /// Declares its value, with `x` for the integers, and returns the name.
    fn write(&self, x: &[String], out: &mut String) -> String {
        let mut names = |all: &mut dyn Iterator<Item = &Expr>| {
            all.map(|it| it.write(x, out)).collect::<Vec<_>>()
        };
        let call = match self {
            Self::Int(var) => format!("int2float({},@)", x[*var]),
            Self::Lookup(table) => {
                format!(
                    "array_float_element({},[{}],@)",
                    x[1],
                    Decimal::list(table.iter().copied())
                )
            }
            Self::Element(all) => {
                format!(
                    "array_var_float_element({},[{}],@)",
                    x[1],
                    names(&mut all.iter()).join(",")
                )
            }
            Self::Sum(terms) => {
                let weights = Decimal::list(terms.iter().map(|it| it.0));
                let names = names(&mut terms.iter().map(|it| &it.1)).join(",");
                format!("float_lin_eq([{weights},-1.0],[{names},@],0.0)")
            }
            Self::Call(name, all) => {
                format!("float_{name}({},@)", names(&mut all.iter()).join(","))
            }
            Self::Cases(both) => {
                let [a, b] = &names(&mut both.iter())[..] else { unreachable!() };
                format!(
                    "float_lt(0.0,1.0); var bool: @c; var bool: @a; var bool: @b;
                     constraint float_lt_reif({a},{b},@c);
                     constraint float_eq_reif(@,{a},@a); constraint bool_clause([@a],[@c]);
                     constraint float_eq_reif(@,{b},@b); constraint bool_clause([@b,@c],[])"
                )
            }
        };
        let name = format!("f{}", out.len());
        writeln!(out, "var float: {name}; constraint {};", call.replace('@', &name)).unwrap();
        name
    }
}

fn read(text: &str) -> Model {
    Model::from_flatzinc("test.fzn", text.as_bytes()).unwrap_or_else(|it| panic!("{it}\n{text}"))
}

fn count(text: &str) -> usize {
    let count = read(&format!("{text} solve satisfy;")).count(&Options::default());
    count.unwrap_or_else(|it| panic!("{it}\n{text}")).to_u128().unwrap() as usize
}

fn assignments() -> Vec<Vec<i64>> {
    DOMAINS.iter().fold(vec![Vec::new()], |all, domain| {
        all.iter()
            .flat_map(|start| domain.iter().map(move |&it| [start, &[it][..]].concat()))
            .collect()
    })
}

/// Two solutions have the same witnesses exactly when the output has the same value.
fn tells_values_apart(mut model: Model, expr: &Expr) {
    let witnesses = std::mem::take(&mut model.floats.witnesses);
    let vars = (0..DOMAINS.len()).map(Var::new).collect();
    model.outputs.push(Output { name: "x".into(), index_sets: [].into(), vars, boolean: false });
    let mut seen = BTreeSet::new();
    let options = Options { all: true, solution_limit: Some(100), ..Options::default() };
    let note = |solution: &Solution| {
        let digits: Vec<_> = witnesses.iter().map(|&var| solution.value(var)).collect();
        seen.insert((digits, expr.value(&solution.values).unwrap()));
    };
    model.solve(&options, note).unwrap();
    assert_eq!(BTreeSet::from_iter(seen.iter().map(|it| &it.0)).len(), seen.len());
    let values = BTreeSet::from_iter(seen.iter().map(|it| &it.1));
    assert!(values.len() == seen.len() || model.floats.overcounts);
}

/// The expression is compared with its own value at one assignment, so the boundary is always met.
fn agrees_with_brute_force(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let expr = Expr::random(&mut rng, 1 + (seed % 2) as u32, seed % 4 >= 2);
    let defined: Vec<_> =
        assignments().into_iter().filter_map(|x| Some((expr.value(&x)?, x))).collect();
    let (boundary, at) = &defined[rng.usize(..defined.len())];
    let (relation, is_negated) = (["eq", "ne", "le", "lt"][rng.usize(..4)], rng.bool());
    let holds = |value: &&BigRational| {
        let order = (*value).cmp(boundary);
        let all = [("eq", order.is_eq()), ("ne", order.is_ne()), ("le", order.is_le())];
        all.iter().find(|it| it.0 == relation).map_or(order.is_lt(), |it| it.1) != is_negated
    };
    let values: Vec<_> = defined.iter().map(|it| &it.0).filter(holds).collect();

    let mut text = String::new();
    let x: Vec<_> = (0..DOMAINS.len()).map(|var| format!("x{var}")).collect();
    for (name, domain) in x.iter().zip(DOMAINS) {
        writeln!(text, "var {:?}: {name};", BTreeSet::from_iter(domain)).unwrap();
    }
    let left = expr.write(&x, &mut text);
    let right = expr.write(&at.iter().map(i64::to_string).collect::<Vec<_>>(), &mut text);
    writeln!(text, "constraint float_{relation}_reif({left},{right},{});", !is_negated).unwrap();

    let integers =
        format!("array [1..5] of var int: x :: output_array([1..5]) = [{}];", x.join(","));
    assert_eq!(count(&format!("{text}{integers}")), values.len(), "{text}");
    writeln!(text, "var float: value :: output_var = {left};").unwrap();
    tells_values_apart(read(&format!("{text} solve satisfy;")), &expr);

    let (goal, best) = match rng.bool() {
        true => ("minimize", values.iter().min()),
        false => ("maximize", values.iter().max()),
    };
    let model = read(&format!("{text} solve {goal} {left};"));
    let outcome =
        model.solve(&Options::default(), |_| ()).unwrap_or_else(|it| panic!("{it}\n{text}"));
    let Some(best) = best.and_then(|best| best.to_f64()) else {
        return assert_eq!(outcome.status, Status::Unsatisfiable, "{text}");
    };
    let found = outcome.solution.unwrap().floats(&model, "value").unwrap()[0];
    assert_eq!(outcome.float_objective, Some(found), "{text}");
    if seed % 4 < 2 {
        assert_eq!((outcome.status, found), (Status::Complete, best), "{text}");
    } else if outcome.status == Status::Complete {
        assert!((found - best).abs() <= 1e-9 * found.abs(), "{found} for {best}\n{text}");
    } else {
        let bound = outcome.float_bound.unwrap();
        assert!(bound.min(found) <= best && best <= bound.max(found), "{text}");
    }
}

#[test]
fn random_expressions_agree_with_brute_force() {
    (0..48).for_each(agrees_with_brute_force);
}

#[test]
fn rounding_takes_halves_away_from_zero() {
    for (function, expected) in [
        ("floor", [-2, -1, -1, 0, 0, 1, 1]),
        ("ceil", [-1, -1, 0, 0, 1, 1, 2]),
        ("round", [-2, -1, -1, 0, 1, 1, 2]),
    ] {
        for (halves, expected) in (-3..).zip(expected) {
            let text = format!(
                "var -9..9: h; var float: f; var float: g; var -9..9: n :: output_var;
                 constraint int_eq(h,{halves}); constraint int2float(h,f);
                 constraint float_div(f,2.0,g); constraint float_{function}(g,n);"
            );
            assert_eq!(count(&text), 1);
            assert_eq!(count(&format!("{text} constraint int_eq(n,{expected});")), 1);
        }
    }
}

#[test]
fn a_function_excludes_arguments_where_it_has_no_value() {
    for (function, solutions) in [("ln", 3), ("sqrt", 4), ("asin", 3), ("atanh", 1), ("exp", 7)] {
        let text =
            "var -3..3: x :: output_var; var float: f; var float: g; constraint int2float(x,f);";
        assert_eq!(count(&format!("{text} constraint float_{function}(f,g);")), solutions);
    }
}

#[test]
fn a_domain_of_listed_values_is_a_choice() {
    assert_eq!(count("var {0.5,1.5,2.25}: f :: output_var; constraint float_lt(0.5,f);"), 2);
    let holes = "var 0..9: x :: output_var; var 0.5..2.0 union 7.5..infinity: f;";
    assert_eq!(count(&format!("{holes} constraint int2float(x,f);")), 4);
}

#[test]
fn cases_that_leave_a_gap_define_nothing() {
    let text = "var 1..3: x; var 0.0..9.0: f; var bool: a; var bool: b;
        constraint int_eq_reif(x,1,a); constraint float_eq_imp(f,0.5,a);
        constraint int_eq_reif(x,2,b); constraint float_eq_imp(f,1.5,b); solve satisfy;";
    let error = Model::from_flatzinc("test.fzn", text.as_bytes()).unwrap_err().to_string();
    assert!(error.starts_with("test.fzn:1:14: `f` is a continuous"), "{error}");
    read(&text.replace("1..3", "1..2"));
}

#[test]
fn an_optimum_lost_in_rounding_is_not_claimed() {
    let text = "var 1..3: i; var float: f;
        constraint array_float_element(i,[1.0e30,1.5,1.25],f); constraint int_ne(i,3); solve minimize f;";
    let outcome = read(text).solve(&Options::default(), |_| ()).unwrap();
    assert_eq!(outcome.status, Status::Satisfied);
    assert_eq!((outcome.float_objective, outcome.float_bound), (Some(1.5), Some(1.25)));
}

/// Whatever lowering posts, the check reads the bounds and domains of the file.
#[test]
fn the_check_reads_the_model_as_it_was_written() {
    let model = read(
        "var 0..3: x; var -1.0e12..-1.203972804325936: f;
         constraint array_float_element(x,[-1.0e12,-1.6094379124341,-0.2231435513142097],f);
         solve satisfy;",
    );
    assert_eq!(model.variables[0].domain.size(), 4);
    let holds = |x| model.floats.broken(&vec![x; model.variables.len()]).is_none();
    assert_eq!([0, 1, 2, 3].map(holds), [false, true, true, false]);
}
