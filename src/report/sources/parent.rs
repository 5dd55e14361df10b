//! Gets the paths from the `minizinc` that started this process, by having it flatten once more.

use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rustc_hash::FxHashMap;

use super::caller::{Caller, Changes};
use super::constraint_lines;
use crate::stop::Stop;

pub(super) struct Again {
    pub paths: File,
    /// For each of our constraints, its number in the paths file.
    pub numbers: Vec<Option<usize>>,
    pub output_model: String,
}

/// `None` unless the parent is MiniZinc and it gives mostly the same constraints again.
pub(super) fn flatten_again(flatzinc: &[u8], stop: &Stop) -> Option<Again> {
    let (folder, numbers) = run_again(&Caller::find()?, flatzinc, true, stop)?;
    let file = |name| folder.path().join(name);
    let output_model = std::fs::read_to_string(file("m.ozn")).unwrap_or_default();
    Some(Again { paths: File::open(file("m.paths")).ok()?, numbers, output_model })
}

/// The output model alone, which is quicker to get than the paths.
pub(super) fn output_model(minizinc: &Caller, flatzinc: &[u8], stop: &Stop) -> Option<String> {
    std::fs::read_to_string(run_again(minizinc, flatzinc, false, stop)?.0.path().join("m.ozn")).ok()
}

/// The folder that the second run wrote to, and the numbers of our constraints in its FlatZinc.
fn run_again(
    minizinc: &Caller,
    flatzinc: &[u8],
    wants_paths: bool,
    stop: &Stop,
) -> Option<(tempfile::TempDir, Vec<Option<usize>>)> {
    let folder = minizinc.run_again(Changes { wants_paths, ..Changes::default() }, stop)?;
    let again = std::fs::read(folder.path().join("m.fzn")).ok()?;
    let numbers = counterparts(flatzinc, &again);
    if 2 * numbers.iter().flatten().count() < numbers.len() {
        return None;
    }
    Some((folder, numbers))
}

/// MiniZinc orders some arguments and constraints by their address in memory, which differs between
/// the two runs. So a constraint is recognised by its words, in any order and at any place. Which
/// equal arrays of constants share a name differs too, so such an array counts as its contents.
fn signatures(flatzinc: &[u8]) -> Vec<u64> {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let lines = flatzinc.split(|&byte| byte == b'\n').filter(|line| line.starts_with(b"array "));
    let constant = |line| {
        let (kind, rest) = std::str::from_utf8(line).ok()?.split_once(": ")?;
        let (name, contents) = rest.split_once(" = ").filter(|_| !kind.contains(" var "))?;
        Some((name.as_bytes(), hasher.hash_one(contents)))
    };
    let constants: FxHashMap<&[u8], u64> = lines.filter_map(constant).collect();
    let signature = |line: &[u8]| {
        let words = line.split(|byte| b" ,;:()[]".contains(byte)).filter(|word| !word.is_empty());
        let hash = |word| constants.get(word).copied().unwrap_or_else(|| hasher.hash_one(word));
        words.map(hash).fold(0, u64::wrapping_add)
    };
    constraint_lines(flatzinc).map(signature).collect()
}

fn counterparts(ours: &[u8], theirs: &[u8]) -> Vec<Option<usize>> {
    let theirs = signatures(theirs);
    let numbers: FxHashMap<u64, usize> = theirs.iter().copied().zip(0..).collect();
    let counterpart = |(at, ours)| {
        if theirs.get(at) == Some(&ours) { Some(at) } else { numbers.get(&ours).copied() }
    };
    signatures(ours).into_iter().enumerate().map(counterpart).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn constraints_are_recognised_whatever_their_order() {
        let ours =
            b"constraint or([a,b]);\nconstraint le(a,c);\nconstraint le(c,a);\nconstraint ne(a,1);";
        let theirs = b"var bool: a;\nconstraint ne(a,2);\nconstraint le(a,c);\nconstraint le(c,a);\nconstraint or([b,a]);";
        assert_eq!(super::counterparts(ours, theirs), [Some(3), Some(1), Some(2), None]);
    }

    #[test]
    fn an_array_of_constants_is_recognised_by_its_contents() {
        let flat = |[same, other]: [&str; 2]| {
            format!(
                "array [1..2] of int: {same} = [1,-1];\narray [1..2] of int: {other} = [1,1];\n\
                 constraint ne(A,[x,y],0);\nconstraint ne(B,[x,y],0);"
            )
        };
        let (ours, theirs) = (flat(["A", "B"]), flat(["B", "A"]));
        assert_eq!(super::counterparts(ours.as_bytes(), theirs.as_bytes()), [Some(1), Some(0)]);
    }
}
