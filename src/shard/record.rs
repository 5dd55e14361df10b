//! The two comment lines that frame a shard's output, and the reading of that output.

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use super::Part;

const FORMAT_VERSION: u32 = 1;
const HEADER: &str = "% ccbtd shard: ";
const FOOTER: &str = "% ccbtd shard result: ";
/// Parsing a decimal number is quadratic in its length.
const MAX_COUNT_DIGITS: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Task {
    Satisfy,
    /// Listing every solution.
    All,
    Count,
    Minimise,
    Maximise,
}

/// Written before the search.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Header {
    version: u32,
    pub(super) part: u32,
    pub(super) parts: u32,
    pub(super) task: Task,
    pub(super) model: String,
}

/// Written last. An output without one was cut short.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Footer {
    /// Whether the search covered the whole part.
    pub complete: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unbounded: bool,
    pub solutions: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objective: Option<i64>,
    /// What `objective` stands for, if the model's is a float.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub float: Option<f64>,
    /// In decimal; a lower bound unless `complete`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<String>,
}

fn line(prefix: &str, record: &impl Serialize) -> String {
    format!("{prefix}{}\n", serde_json::to_string(record).expect("plain fields serialise"))
}

impl Header {
    pub fn new(part: Part, task: Task, model: String) -> Self {
        Self { version: FORMAT_VERSION, part: part.number, parts: part.of, task, model }
    }

    pub fn line(&self) -> String {
        line(HEADER, self)
    }

    fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let damaged = |error| format!("the shard line is damaged: {error}");
        let Versioned { version } = serde_json::from_str(text).map_err(damaged)?;
        if version != FORMAT_VERSION {
            return Err(format!(
                "the shard has format version {version}, and this ccbtd reads version {FORMAT_VERSION}"
            ));
        }
        let header: Self = serde_json::from_str(text).map_err(damaged)?;
        let part = Part::new(header.part, header.parts);
        part.map(|_| header.clone())
            .ok_or(format!("there is no part {} of {}", header.part, header.parts))
    }
}

impl Footer {
    pub fn line(&self) -> String {
        line(FOOTER, self)
    }
}

/// A shard's saved standard output, straight from ccbtd or through MiniZinc.
#[derive(Default)]
pub(super) struct Saved {
    /// `None` if it was cut short before it said which part it is.
    pub header: Option<Header>,
    pub footer: Option<Footer>,
    /// Whether it says that the whole model has no solution, as MiniZinc does, without running the
    /// solver, when flattening shows that.
    pub is_refuted: bool,
    pub count: BigUint,
    /// Each solution's lines, without the line that ends it.
    pub solutions: Vec<String>,
}

impl Saved {
    /// An error gives the line and the cause.
    pub fn parse(text: &str) -> Result<Self, (usize, String)> {
        let (mut saved, mut solution) = (Self::default(), String::new());
        let mut last = 1;
        for (number, line) in (1..).zip(text.lines()) {
            last = number;
            let is_torn = !text.ends_with('\n')
                && std::ptr::eq(
                    line.as_bytes().as_ptr_range().end,
                    text.as_bytes().as_ptr_range().end,
                );
            match saved.take(line, &mut solution) {
                Err(_) if is_torn && !line.trim_end().ends_with('}') => {}
                outcome => outcome.map_err(|cause| (number, cause))?,
            }
        }
        let is_start = |text: &str| HEADER.starts_with(text) || text.starts_with(HEADER);
        match (&saved.header, &saved.footer) {
            (None, _)
                if !saved.solutions.is_empty()
                    || !(saved.is_refuted
                        || solution.trim().is_empty()
                        || is_start(solution.trim())) =>
            {
                Err((1, "this is not the output of `ccbtd --shard`".into()))
            }
            (_, Some(footer)) if (footer.solutions > 0) == saved.solutions.is_empty() => {
                Err((last, "the result line does not agree with the solutions above it".into()))
            }
            _ => Ok(saved),
        }
    }

    fn take(&mut self, line: &str, solution: &mut String) -> Result<(), String> {
        if let Some(record) = line.strip_prefix(HEADER) {
            let header = Header::parse(record)?;
            if self.header.replace(header).is_some() || self.is_refuted {
                return Err(
                    "a second shard starts here: save each shard's output in its own file".into()
                );
            }
            solution.clear();
        } else if let Some(record) = line.strip_prefix(FOOTER) {
            self.take_footer(record)?;
        } else if line.trim_end() == "----------" {
            self.solutions.push(std::mem::take(solution));
        } else if self.header.is_none() && line.trim_end() == "=====UNSATISFIABLE=====" {
            self.is_refuted = true;
        } else if !line.starts_with("%%%mzn-stat")
            && line.trim_end() != "=====UNKNOWN====="
            && !line.starts_with("% Generated FlatZinc")
        {
            solution.extend([line, "\n"]);
        }
        Ok(())
    }

    fn take_footer(&mut self, record: &str) -> Result<(), String> {
        let footer: Footer = serde_json::from_str(record)
            .map_err(|error| format!("the result line is damaged: {error}"))?;
        let task = self.header.as_ref().ok_or("a result line with no shard line before it")?.task;
        match (task, &footer.count) {
            (Task::Count, Some(digits)) if digits.len() <= MAX_COUNT_DIGITS => {
                self.count = digits.parse().map_err(|_| "the count is not a number")?;
            }
            (Task::Count, Some(_)) => {
                return Err(format!("the count has over {MAX_COUNT_DIGITS} digits"));
            }
            (Task::Count, None) => return Err("the result line has no count".into()),
            (Task::Minimise | Task::Maximise, _)
                if footer.solutions > 0 && footer.objective.is_none() =>
            {
                return Err("the result line has no objective".into());
            }
            _ => {}
        }
        self.footer.replace(footer).map_or(Ok(()), |_| Err("a second result line".into()))
    }
}
