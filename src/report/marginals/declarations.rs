//! Reads MiniZinc's output model, which has one item on each line.

use rustc_hash::FxHashMap;

use crate::report::sources::{Enums, Type};

/// The first and the last index.
pub(super) type Range = (i64, i64);

/// `array [indices] of TYPE: name = value;`, where the indices and the value may be empty.
pub(super) struct Declaration<'a> {
    pub indices: Vec<&'a str>,
    pub name: &'a str,
    pub value: &'a str,
}

impl<'a> Declaration<'a> {
    fn read(line: &'a str) -> Option<Self> {
        if ["function ", "output ", "predicate ", "test "].iter().any(|it| line.starts_with(it)) {
            return None;
        }
        let line = line.strip_suffix(';')?;
        let (head, value) = cut(line, " = ").unwrap_or((line, ""));
        let (kind, rest) = cut(head, ": ")?;
        let name = cut(rest, "::").map_or(rest, |it| it.0).trim();
        let indices = kind.strip_prefix("array ").and_then(|it| cut(it, " of "));
        let indices = indices.and_then(|it| inside(it.0, '[', ']')).map_or(Vec::new(), items);
        Some(Self { indices, name, value })
    }
}

pub(super) struct Declarations<'a> {
    text: &'a str,
    pub all: Vec<Declaration<'a>>,
    places: FxHashMap<&'a str, usize>,
}

impl<'a> Declarations<'a> {
    pub fn read(text: &'a str) -> Self {
        let all: Vec<Declaration> = text.lines().filter_map(Declaration::read).collect();
        Self { text, places: all.iter().map(|it| unquoted(it.name)).zip(0..).collect(), all }
    }

    pub fn get(&self, name: &str) -> Option<&Declaration<'a>> {
        Some(&self.all[*self.places.get(unquoted(name))?])
    }

    /// `None` unless each is a range of known numbers.
    pub fn ranges(&self, sets: &[&str]) -> Option<Vec<Range>> {
        let value = |text| self.get(text).map_or(text, |it| it.value);
        let range = |set| {
            let (first, last) = cut(value(set), "..")?;
            Some((value(first).parse().ok()?, value(last).parse().ok()?))
        };
        sets.iter().copied().map(range).collect::<Option<Vec<_>>>().filter(|it| !it.is_empty())
    }

    /// Whether the output item shows a value in a way that leaves no trace of its enum.
    pub fn may_hide_enums(&self) -> bool {
        self.outputs().any(|line| line.contains("format("))
    }

    fn outputs(&self) -> impl Iterator<Item = &'a str> {
        self.text.lines().filter(|line| line.starts_with("output "))
    }

    /// The enums that the output item prints by a function such as `_toString_Shift`.
    pub fn enums(&self) -> Enums {
        let mut enums = Enums::default();
        let functions = Vec::from_iter(self.text.lines().filter(|it| it.starts_with("function ")));
        for Declaration { name, value, indices } in &self.all {
            if !indices.is_empty() {
                let dims = indices.iter().map(ToString::to_string).collect();
                enums.types.insert(unquoted(name).to_owned(), Type { dims, ..Type::default() });
            }
            let Some(name) = name.strip_prefix("_enum_to_string_0_") else { continue };
            // An enum that is built of several is printed through the functions of its parts.
            let (head, look_up) =
                (format!("function string : _toString_{name}("), format!("_0_{name}[deopt("));
            if functions.iter().any(|line| line.starts_with(&head) && line.contains(&look_up)) {
                let members = serde_json::from_str(value).unwrap_or_default();
                enums.members.insert(name.to_owned(), members);
            }
        }
        let calls = self.outputs().flat_map(|line| line.split("_toString_").skip(1));
        for (name, rest) in calls.filter_map(|it| it.split_once('(')) {
            let argument = unquoted(rest.split([',', '[']).next().unwrap_or_default());
            enums.types.entry(argument.to_owned()).or_default().enum_type = Some(name.to_owned());
        }
        enums
    }
}

pub(super) fn unquoted(name: &str) -> &str {
    name.trim_matches('\'')
}

pub(super) fn inside(text: &str, open: char, close: char) -> Option<&str> {
    text.strip_prefix(open)?.strip_suffix(close)
}

/// Each place that is outside all brackets and quotes.
fn outermost(text: &str) -> impl Iterator<Item = usize> {
    let (mut depth, mut quote) = (0, None);
    text.char_indices().filter_map(move |(at, letter)| {
        let is_outside = depth == 0 && quote.is_none();
        match letter {
            _ if quote.is_some() => quote = quote.filter(|&it| it != letter),
            '\'' | '"' => quote = Some(letter),
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
        is_outside.then_some(at)
    })
}

/// What is before and after the first outermost separator.
pub(super) fn cut<'a>(text: &'a str, separator: &str) -> Option<(&'a str, &'a str)> {
    let at = outermost(text).find(|&at| text[at..].starts_with(separator))?;
    Some((&text[..at], &text[at + separator.len()..]))
}

/// The items of a list, or of all the rows of a matrix.
pub(super) fn items(list: &str) -> Vec<&str> {
    let (mut start, ends) = (0, outermost(list).filter(|&at| list[at..].starts_with([',', '|'])));
    let item = |end: usize| list[std::mem::replace(&mut start, end + 1)..end].trim();
    ends.chain([list.len()]).map(item).filter(|item| !item.is_empty()).collect()
}
