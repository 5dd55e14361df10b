//! Turns the arguments that MiniZinc passes into those that a person would type.
//!
//! An IDE passes the flags of `msc/` even when they are at their declared defaults. Such a flag is
//! dropped here, so that it can neither be refused nor conflict with another.

use std::ffi::{OsStr, OsString};

use serde::Deserialize;

use crate::install::CONFIGURATION;

#[derive(Deserialize)]
struct Configuration {
    /// Each is a name, a description, a type and a default.
    #[serde(rename = "extraFlags")]
    extra_flags: Vec<[String; 4]>,
}

/// For the arguments of a solve, without the program's name.
pub(super) fn normalise(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let declared: Configuration = serde_json::from_str(CONFIGURATION).expect("msc/ is JSON");
    // Each flag with its value, if it is declared to have one.
    let mut kept: Vec<(OsString, Option<OsString>)> = Vec::new();
    let mut arguments = arguments.into_iter().flat_map(|it| split(it, &declared));
    while let Some(argument) = arguments.next() {
        if argument == "--" {
            kept.extend([argument].into_iter().chain(&mut arguments).map(|it| (it, None)));
            break;
        }
        let flag = declared.with_value(&argument);
        match flag.and_then(|flag| Some((flag, arguments.next()?))) {
            Some(([_, _, kind, default], value)) if is_default(&value, kind, default) => {
                // The last mention wins, but an empty one says nothing.
                kept.retain(|earlier| value.is_empty() || earlier.0 != argument);
            }
            other => kept.push((argument, other.map(|it| it.1))),
        }
    }
    kept.into_iter().flat_map(|(flag, value)| [long_form(flag)].into_iter().chain(value)).collect()
}

impl Configuration {
    fn with_value(&self, name: &OsStr) -> Option<&[String; 4]> {
        self.extra_flags.iter().find(|[own, _, kind, _]| name == &**own && kind != "bool")
    }
}

/// `--flag=` is `--flag ""`.
fn split(argument: OsString, declared: &Configuration) -> Vec<OsString> {
    match argument.to_str().and_then(|it| it.split_once('=')) {
        Some((name, value))
            if declared.with_value(name.as_ref()).is_some_and(|flag| flag[3] == value) =>
        {
            vec![name.into(), value.into()]
        }
        _ => vec![argument],
    }
}

/// MiniZinc may print a float with zeros after its point.
fn is_default(value: &OsStr, kind: &str, default: &str) -> bool {
    let plain = |text: &str| match text.contains('.') && kind.starts_with("float") {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text.to_owned(),
    };
    value.to_str().is_some_and(|value| plain(value) == plain(default))
}

/// Two of MiniZinc's standard flags have a form that no other program's have.
///
/// MiniZinc loses the number of an `-n-o` that a solver declares by just that name. So `msc/` puts a
/// space before it, which arrives here too. The configuration of 0.2.0 joined its two names.
fn long_form(argument: OsString) -> OsString {
    match argument.to_str() {
        Some("-a-o") => "--all-optimal".into(),
        Some("-n-o" | " -n-o" | "-n-o --num-optimal") => "--num-optimal".into(),
        _ => argument,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_default_is_dropped_and_nothing_else_is() {
        for (given, expected) in [
            ("--sample,0,--fixed-search,m", "--fixed-search,m"),
            ("--absGap,0.0,--relGap,0.10,--within=,--report=r", "--relGap,0.10,--report=r"),
            ("--method,btd,--method,auto", ""),
            ("--within,0, -n-o,1,--within,,--num-optimal,", "--within,0,--num-optimal,1"),
            ("--report,-a-o,--,--sample,0", "--report,-a-o,--,--sample,0"),
            ("m,--sample", "m,--sample"),
        ] {
            let normal = super::normalise(given.split(',').map(Into::into));
            assert_eq!(normal.join(",".as_ref()), expected);
        }
    }
}
