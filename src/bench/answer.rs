//! What a solver claims, read from its output.

use std::fmt;
use std::io::{self, BufRead};

use serde::{Deserialize, Serialize};

use super::instance::Task;
use super::objective::Objective;
use super::process::Finished;

/// An objective is absent when the task has none, or when MiniZinc could not work it out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "status", rename_all = "lowercase")]
pub(super) enum Answer {
    #[default]
    Unknown,
    Unsatisfiable,
    Solution {
        objective: Option<Objective>,
    },
    Optimal {
        objective: Option<Objective>,
    },
    Count(Count),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Count {
    digits: String,
    /// False when it was added up in floating point.
    exact: bool,
}

impl Count {
    pub fn exact(text: &str) -> Option<Self> {
        let digits = text.bytes().all(|byte| byte.is_ascii_digit()).then_some(text)?;
        Some(Self { digits: digits.parse::<num_bigint::BigUint>().ok()?.to_string(), exact: true })
    }

    /// An inexact count need only be right to one part in a billion.
    fn agrees_with(&self, other: &Self) -> bool {
        let logarithm = |count: &Self| {
            let leading = &count.digits[..count.digits.len().min(17)];
            leading.parse().map_or(f64::NAN, f64::log10)
                + (count.digits.len() - leading.len()) as f64
        };
        self.digits == other.digits
            || (!(self.exact && other.exact) && (logarithm(self) - logarithm(other)).abs() < 4e-10)
    }
}

impl Answer {
    /// Whether nothing is left to find out.
    pub fn closes(&self, task: Task) -> bool {
        match self {
            Self::Unknown => false,
            Self::Solution { .. } => task == Task::Satisfy,
            _ => true,
        }
    }

    pub fn objective(&self) -> Option<Objective> {
        match *self {
            Self::Solution { objective } | Self::Optimal { objective } => objective,
            _ => None,
        }
    }

    pub fn has_solution(&self) -> bool {
        matches!(self, Self::Solution { .. } | Self::Optimal { .. })
    }

    /// What stands of it when the run did not end well, or not in time.
    pub fn unproved(self, task: Task) -> Self {
        if self.has_solution() && task.optimises() {
            Self::Solution { objective: self.objective() }
        } else {
            Self::Unknown
        }
    }

    /// Whether the two cannot both be right.
    pub fn contradicts(&self, other: &Self, task: Task) -> bool {
        let refutes = |a: &Self, b: &Self| match (a, b) {
            (_, Self::Unsatisfiable) => a.has_solution(),
            (_, &Self::Optimal { objective: Some(optimum) }) => {
                a.objective().is_some_and(|objective| task.prefers(objective, optimum))
            }
            (Self::Count(a), Self::Count(b)) => !a.agrees_with(b),
            _ => false,
        };
        refutes(self, other) || refutes(other, self)
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unknown => write!(out, "?"),
            Self::Unsatisfiable => write!(out, "UNSAT"),
            Self::Solution { objective: None } => write!(out, "SAT"),
            Self::Solution { objective: Some(value) } => write!(out, "{value}"),
            Self::Optimal { objective: None } => write!(out, "SAT*"),
            Self::Optimal { objective: Some(value) } => write!(out, "{value}*"),
            Self::Count(Count { digits, exact }) => {
                let mark = if *exact { "" } else { "~" };
                match digits.len() {
                    ..=12 => write!(out, "{mark}{digits}"),
                    length => {
                        write!(out, "{mark}{}.{}e{}", &digits[..1], &digits[1..5], length - 1)
                    }
                }
            }
        }
    }
}

/// The standard output of a FlatZinc solver, in constant memory.
#[derive(Debug, Default)]
pub(super) struct Transcript {
    /// The last solution that was printed whole.
    pub solution: Option<String>,
    pub error: bool,
    solutions: u64,
    complete: bool,
    unsatisfiable: bool,
    count: Option<Count>,
}

impl Transcript {
    pub fn of(run: &Finished) -> Result<Self, String> {
        run.stdout().and_then(Self::read).map_err(|error| error.to_string())
    }

    fn read(mut output: impl BufRead) -> io::Result<Self> {
        let mut transcript = Self::default();
        let (mut line, mut current, mut last) = (Vec::new(), Vec::new(), Vec::new());
        while output.read_until(b'\n', &mut line)? > 0 {
            match line.trim_ascii() {
                b"----------" => {
                    transcript.solutions += 1;
                    std::mem::swap(&mut current, &mut last);
                    current.clear();
                }
                b"==========" => transcript.complete = true,
                b"=====UNSATISFIABLE=====" => transcript.unsatisfiable = true,
                b"=====UNBOUNDED=====" => {}
                b"=====ERROR=====" => transcript.error = true,
                comment @ [b'%', ..] => {
                    if let Some(value) = comment.strip_prefix(b"%%%mzn-stat: solutionCount=") {
                        transcript.count =
                            Count::exact(String::from_utf8_lossy(value).trim_matches('"'));
                    }
                }
                _ => current.extend_from_slice(&line),
            }
            line.clear();
        }
        transcript.solution =
            (transcript.solutions > 0).then(|| String::from_utf8_lossy(&last).into_owned());
        Ok(transcript)
    }

    /// `listed` says that a count was asked for by listing every solution.
    pub fn answer(&self, task: Task, listed: bool, objective: Option<Objective>) -> Answer {
        if task == Task::Count {
            let ended = self.complete || self.unsatisfiable;
            let count = if listed || self.unsatisfiable {
                Count::exact(&self.solutions.to_string()).filter(|_| ended)
            } else {
                self.count.clone()
            };
            return count.map_or(Answer::Unknown, Answer::Count);
        }
        match self.solution {
            None if self.unsatisfiable => Answer::Unsatisfiable,
            None => Answer::Unknown,
            Some(_) if self.complete && task.optimises() => Answer::Optimal { objective },
            Some(_) => Answer::Solution { objective },
        }
    }
}

/// Reads a peer's `STATUS OBJECTIVE SECONDS`.
pub(super) fn peer_line(line: &str, task: Task) -> Option<(Answer, f64)> {
    let [status, value, seconds] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let seconds =
        seconds.parse().ok().filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0)?;
    let answer = match (status, task) {
        ("UNKNOWN", _) => Answer::Unknown,
        ("COUNT", Task::Count) => Answer::Count(Count::exact(value)?),
        ("APPROXIMATE", Task::Count) => {
            Answer::Count(Count { exact: false, ..Count::exact(value)? })
        }
        ("UNSAT", Task::Count) => Answer::Count(Count::exact("0")?),
        (_, Task::Count) => return None,
        ("UNSAT", _) => Answer::Unsatisfiable,
        ("OPTIMAL" | "FEASIBLE", Task::Satisfy) => Answer::Solution { objective: None },
        ("OPTIMAL", _) => Answer::Optimal { objective: Some(Objective::parse(value)?) },
        ("FEASIBLE", _) => Answer::Solution { objective: Some(Objective::parse(value)?) },
        _ => return None,
    };
    Some((answer, seconds))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solution_that_was_cut_off_does_not_count() {
        let transcript =
            Transcript::read(&b"x = 1;\n% note\n----------\nx = 2;\n-----"[..]).unwrap();
        assert_eq!(transcript.solution.as_deref(), Some("x = 1;\n"));
        assert_eq!(transcript.answer(Task::Count, true, None), Answer::Unknown);
    }

    #[test]
    fn only_an_inexact_count_may_be_a_little_off() {
        let count = |line: &str| peer_line(line, Task::Count).unwrap().0;
        let exact = count("COUNT 100000000000000000000001 0");
        assert!(exact.contradicts(&count("COUNT 100000000000000000000000 0"), Task::Count));
        assert!(!exact.contradicts(&count("APPROXIMATE 99999999999999991611392 0"), Task::Count));
        assert!(exact.contradicts(&count("APPROXIMATE 100000010000000000000000 0"), Task::Count));
        assert!(exact.contradicts(&count("APPROXIMATE 0 0"), Task::Count));
    }
}
