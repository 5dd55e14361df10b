//! What the modeller calls each output, from MiniZinc's output model.
//!
//! The FlatZinc has `X_INTRODUCED_7_` with indices `1..6`, and values `1..3`. The output model says
//! `array [Day,0..2] of int: shift = array2d(1..2,0..2,X_INTRODUCED_7_);`, has the members of `Day`,
//! and prints `shift` by `_toString_Shift`. Whatever is not understood keeps its flat name.

use rustc_hash::FxHashMap;

use crate::model::Output;

/// The indices in each dimension.
type Axes = Vec<Vec<String>>;

/// Between a set and one of its possible members, in the name of that member's Boolean.
const CONTAINS: &str = " contains ";
/// An index set is spelt out only up to this size.
const MAX_AXIS: u64 = 1 << 24;

#[derive(Default)]
pub(crate) struct Naming {
    /// By the name that the compiler introduced.
    better: FxHashMap<String, String>,
    /// By either name of an array.
    axes: FxHashMap<String, Axes>,
    /// By an enum's name.
    members: FxHashMap<String, Vec<String>>,
    /// By a variable's name, its enum's.
    enums: FxHashMap<String, String>,
}

/// `array [indices] of TYPE: name = value;`, where the indices and the value may be empty.
struct Declaration<'a> {
    indices: &'a str,
    name: &'a str,
    value: &'a str,
}

impl<'a> Declaration<'a> {
    fn read(line: &'a str) -> Option<Self> {
        if ["function ", "output ", "predicate ", "test "].iter().any(|it| line.starts_with(it)) {
            return None;
        }
        let (kind, rest) = line.strip_suffix(';')?.split_once(": ")?;
        let end = match rest.strip_prefix('\'') {
            Some(quoted) => quoted.find('\'')? + 2,
            None => rest.find([' ', ':']).unwrap_or(rest.len()),
        };
        let indices = kind.strip_prefix("array [").and_then(|it| Some(it.split_once(']')?.0));
        let value = rest[end..].split_once(" = ").map_or("", |it| it.1);
        Some(Self { indices: indices.unwrap_or(""), name: &rest[..end], value })
    }

    /// The value without a call of `arrayNd`, and that call's index sets or else the declared ones.
    fn contents(&self) -> (Vec<&'a str>, &'a str) {
        let reshaped = || {
            let (dimensions, rest) = self.value.strip_prefix("array")?.split_once("d(")?;
            let mut arguments: Vec<&str> = rest
                .strip_suffix(')')?
                .splitn(dimensions.parse::<usize>().ok()? + 1, ',')
                .collect();
            let contents = arguments.pop()?;
            Some((arguments, contents))
        };
        reshaped().unwrap_or_else(|| (self.indices.split_terminator(',').collect(), self.value))
    }
}

fn is_introduced(name: &str) -> bool {
    let number = name.strip_prefix("X_INTRODUCED_").and_then(|it| it.strip_suffix('_'));
    number.is_some_and(|number| number.bytes().all(|digit| digit.is_ascii_digit()))
}

fn range(text: &str) -> Option<(i64, i64)> {
    let (first, last) = text.split_once("..")?;
    Some((first.parse().ok()?, last.parse().ok()?))
}

fn numbered((first, last): (i64, i64)) -> Option<Vec<String>> {
    (first.abs_diff(last) < MAX_AXIS).then(|| (first..=last).map(|at| at.to_string()).collect())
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

impl Naming {
    pub fn new(output_model: &str) -> Self {
        let mut naming = Self::default();
        let all: Vec<Declaration> = output_model.lines().filter_map(Declaration::read).collect();
        let by_name: FxHashMap<&str, &Declaration> = all.iter().map(|it| (it.name, it)).collect();
        let functions: Vec<&str> =
            output_model.lines().filter(|it| it.starts_with("function ")).collect();
        for Declaration { name, value, .. } in &all {
            let Some(name) = name.strip_prefix("_enum_to_string_0_") else { continue };
            let members: Vec<String> = serde_json::from_str(value).unwrap_or_default();
            // An enum that is built of several is printed through the functions of its parts.
            let (head, look_up) =
                (format!("function string : _toString_{name}("), format!("_0_{name}[deopt("));
            if functions.iter().any(|line| line.starts_with(&head) && line.contains(&look_up)) {
                naming.members.insert(name.to_owned(), members);
            }
        }
        for line in output_model.lines().filter(|line| line.starts_with("output ")) {
            for (name, rest) in line.split("_toString_").skip(1).filter_map(|it| it.split_once('('))
            {
                let argument = rest.split([',', '[']).next().unwrap_or_default();
                naming.enums.insert(argument.to_owned(), name.to_owned());
            }
        }
        for declaration in all.iter().filter(|it| !is_introduced(it.name)) {
            naming.hand_down(declaration.name, declaration, &by_name);
        }
        naming
    }

    /// Names the introduced variables that a declaration, known as `name`, is made of.
    fn hand_down(&mut self, name: &str, own: &Declaration, all: &FxHashMap<&str, &Declaration>) {
        let (sets, contents) = own.contents();
        let declared = own.indices.split(',').chain(std::iter::repeat(""));
        let axis = |(set, declared): (&&str, &str)| match self.members.get(declared) {
            Some(members) => Some(members.clone()),
            None => numbered(range(all.get(set).map_or(set, |it| it.value))?),
        };
        let axes: Option<Axes> = sets.iter().zip(declared).map(axis).collect();
        let Some(mut axes) = axes else { return };
        if let (Some(set), [axis]) = (name.strip_suffix(CONTAINS), &mut axes[..]) {
            let member =
                |at: &str| self.members(set).get(at.parse::<usize>().ok()?.checked_sub(1)?);
            *axis = axis.iter().map(|at| member(at).unwrap_or(at).clone()).collect();
        }
        let mut parts = Vec::new();
        if let Some(list) = contents.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
            let elements = list.split(',').filter(|_| !list.contains('(')).enumerate();
            let introduced = elements.filter(|element| is_introduced(element.1));
            parts.extend(introduced.map(|(at, part)| (part, element(name, &axes, at))));
        } else if let Some((function, arguments)) = contents.split_once('(') {
            let arguments: Vec<&str> = arguments.trim_end_matches(')').split(',').collect();
            match arguments[..] {
                [members] if function == "ccbtd_set_of" => {
                    parts.push((members, format!("{name}{CONTAINS}")));
                }
                [occurs, value] if function.starts_with("reverse_map_var_opt") => {
                    parts.extend([
                        (occurs, format!("occurs({name})")),
                        (value, format!("deopt({name})")),
                    ]);
                }
                _ => {}
            }
        } else {
            parts.push((contents, name.to_owned()));
        }
        self.axes.entry(name.to_owned()).or_insert(axes);
        for (part, name) in parts.into_iter().filter(|part| is_introduced(part.0)) {
            if !self.better.contains_key(part) {
                self.better.insert(part.to_owned(), name.clone());
                all.get(part).into_iter().for_each(|part| self.hand_down(&name, part, all));
            }
        }
    }

    /// An output's name, and its indices.
    pub(super) fn of(&self, output: &Output) -> (String, Axes) {
        let name = self.better.get(&*output.name).map_or(&*output.name, String::as_str);
        let fits = |axes: &&Axes| {
            !output.index_sets.is_empty()
                && !axes.is_empty()
                && axes.iter().map(Vec::len).product::<usize>() == output.vars.len()
        };
        let flat =
            || output.index_sets.iter().map(|&set| numbered(set).unwrap_or_default()).collect();
        (name.to_owned(), self.axes.get(name).filter(fits).cloned().unwrap_or_else(flat))
    }

    /// The members of the enum that a variable or an array is printed as; none for an integer.
    pub(super) fn members(&self, name: &str) -> &[String] {
        let name = name.split('[').next().unwrap_or(name);
        self.enums.get(name).and_then(|it| self.members.get(it)).map_or(&[], Vec::as_slice)
    }
}
