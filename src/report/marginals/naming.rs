//! What the modeller calls each output, from MiniZinc's output model.
//!
//! The FlatZinc has `X_INTRODUCED_7_` with indices `1..6`, and values `1..3`. The output model says
//! `array [Day,0..2] of int: shift = array2d(1..2,0..2,X_INTRODUCED_7_);`, and the [`Enums`] say that
//! those values are of the type `Shift`. Whatever is not understood keeps its flat name.

use rustc_hash::FxHashMap;

use super::declarations::{Declarations, Range, cut, inside, items, unquoted};
use crate::model::{Model, Output};
use crate::report::sources::{Enums, OutputModel, Type};

/// The indices in each dimension.
type Axes = Vec<Vec<String>>;

/// Between a set and one of its possible members, in the name of that member's Boolean.
const CONTAINS: &str = " contains ";
/// An index set is spelt out only up to this size.
const MAX_AXIS: u64 = 1 << 24;

#[derive(Default)]
pub(crate) struct Naming {
    /// By the name in the FlatZinc.
    named: FxHashMap<String, Named>,
    enums: Enums,
    /// Why some names may be missing.
    pub doubt: Option<&'static str>,
}

/// A variable of the model, or a piece of one.
#[derive(Clone, Default)]
struct Named {
    name: String,
    kind: Type,
    ranges: Option<Vec<Range>>,
}

fn is_introduced(name: &str) -> bool {
    let number = name.strip_prefix("X_INTRODUCED_").and_then(|it| it.strip_suffix('_'));
    number.is_some_and(|number| number.bytes().all(|digit| digit.is_ascii_digit()))
}

/// As in `shift[Mon,2]`.
pub(super) fn element(name: &str, axes: &[Vec<String>], mut position: usize) -> String {
    let mut indices = Vec::new();
    for axis in axes.iter().rev().filter(|axis| !axis.is_empty()) {
        indices.insert(0, &*axis[position % axis.len()]);
        position /= axis.len();
    }
    match indices[..] {
        [] => name.to_owned(),
        [member] if name.ends_with(CONTAINS) => format!("{name}{member}"),
        _ => format!("{name}[{}]", indices.join(",")),
    }
}

/// Members are numbered from 1, and an optional one is 0 when it is absent.
pub(super) fn member(members: &[String], number: i64) -> Option<&str> {
    match usize::try_from(number).ok()?.checked_sub(1) {
        Some(at) => members.get(at).map(String::as_str),
        None => (!members.is_empty()).then_some("<>"),
    }
}

impl Naming {
    pub fn new(model: &Model, OutputModel { text, enums }: OutputModel) -> Self {
        let all = Declarations::read(&text);
        if !model.outputs.iter().all(|output| all.get(&output.name).is_some()) {
            let doubt = "has the FlatZinc's names, and numbers for the members of any enum: \
                         give `minizinc --solver ccbtd` the model as a file";
            return Self { doubt: Some(doubt), ..Self::default() };
        }
        let doubt = (enums.is_none() && all.may_hide_enums()).then_some(
            "has numbers for the members of any enum that the output item prints by `\\(...)`: \
             use `show`, or give `minizinc --solver ccbtd` the model as a file",
        );
        let mut naming =
            Self { enums: enums.unwrap_or_else(|| all.enums()), doubt, ..Self::default() };
        for name in all.all.iter().map(|it| it.name).filter(|name| !is_introduced(name)) {
            let kind = naming.enums.types.get(unquoted(name)).cloned().unwrap_or_default();
            naming.declare(name, Named { name: name.to_owned(), kind, ranges: None }, &all);
        }
        naming
    }

    /// Names a declaration, and the introduced variables that it is made of.
    fn declare(&mut self, flat: &str, mut named: Named, all: &Declarations) {
        let Some(own) = all.get(flat) else { return };
        // A call of `arrayNd` has the index sets, unless one further out had.
        let reshaped = own.value.strip_prefix("array").and_then(|it| it.split_once("d("));
        let reshaped = reshaped.filter(|(dimensions, _)| dimensions.parse::<u8>().is_ok());
        let mut sets = reshaped.and_then(|it| it.1.strip_suffix(')')).map_or(Vec::new(), items);
        let value = sets.pop().unwrap_or(own.value);
        named.ranges =
            named.ranges.or_else(|| all.ranges(&sets)).or_else(|| all.ranges(&own.indices));
        self.named.insert(unquoted(flat).to_owned(), named.clone());
        self.hand_down(value, named, all);
    }

    fn hand_down(&mut self, value: &str, whole: Named, all: &Declarations) {
        let Named { name, kind, ranges } = &whole;
        let piece = |name, kind| Named { name, kind, ranges: None };
        if is_introduced(value) {
            if !self.named.contains_key(value) {
                self.declare(value, whole, all);
            }
        } else if let Some((list, ranges)) = inside(value, '[', ']').zip(ranges.as_ref()) {
            let (axes, kind) = (self.axes(ranges, kind), Type { dims: Vec::new(), ..kind.clone() });
            for (at, item) in items(list).into_iter().enumerate() {
                self.hand_down(item, piece(element(name, &axes, at), kind.clone()), all);
            }
        } else if let Some(fields) = inside(value, '(', ')') {
            for (at, item) in items(fields).into_iter().enumerate() {
                let number = (at + 1).to_string();
                let (field, item) = cut(item, ": ").unwrap_or((&number, item));
                self.hand_down(item, piece(format!("{name}.{field}"), kind.field(at, field)), all);
            }
        } else if let Some((function, rest)) = value.split_once('(') {
            match items(rest.strip_suffix(')').unwrap_or_default())[..] {
                [members] if function == "ccbtd_set_of" => {
                    let dims = Vec::from_iter(kind.enum_type.clone());
                    let kind = Type { dims, ..Type::default() };
                    self.hand_down(members, piece(format!("{name}{CONTAINS}"), kind), all);
                }
                [occurs, value] if function.contains("reverse_map_var_opt") => {
                    self.hand_down(occurs, piece(format!("occurs({name})"), Type::default()), all);
                    self.hand_down(value, piece(format!("deopt({name})"), kind.clone()), all);
                }
                _ => {}
            }
        }
    }

    fn members(&self, name: Option<&String>) -> &[String] {
        name.and_then(|it| self.enums.members.get(it)).map_or(&[], Vec::as_slice)
    }

    fn axes(&self, ranges: &[Range], kind: &Type) -> Axes {
        let axis = |(at, &(first, last)): (usize, &Range)| {
            let members =
                self.members(kind.dims.get(at).filter(|_| kind.dims.len() == ranges.len()));
            let label = |it| member(members, it).map_or_else(|| it.to_string(), str::to_owned);
            (first..=last).take_while(|_| first.abs_diff(last) < MAX_AXIS).map(label).collect()
        };
        ranges.iter().enumerate().map(axis).collect()
    }

    /// An output's name, its indices, and the members of its enum if it has one.
    pub(super) fn of(&self, output: &Output) -> (String, Axes, &[String]) {
        let flat = Named { name: output.name.to_string(), ..Named::default() };
        let Named { name, kind, ranges } = self.named.get(unquoted(&output.name)).unwrap_or(&flat);
        let fits = |axes: &Axes| {
            let size = axes.iter().try_fold(1_usize, |size, it| size.checked_mul(it.len()));
            !output.index_sets.is_empty() && size == Some(output.vars.len())
        };
        let axes = ranges.as_ref().map(|ranges| self.axes(ranges, kind)).filter(fits);
        let axes = axes.unwrap_or_else(|| self.axes(&output.index_sets, kind));
        (name.clone(), axes, self.members(kind.enum_type.as_ref()))
    }
}
