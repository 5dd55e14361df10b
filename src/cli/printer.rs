//! Everything that a solve writes to standard output.
//!
//! The solving thread adds solutions, and the main thread flushes them and writes the ending. Once
//! the ending is written nothing can follow it, even if the search is still running.

use std::io;
use std::time::Duration;

use super::files;
use crate::fzn::{self, StatusLine, write_statistic};
use crate::model::Model;
use crate::model::float::nearest;
use crate::shard::{Footer, Header};
use crate::solve::{Monitor, Solution, Status};

/// Listed solutions are written in blocks of this size, or when the main thread next wakes.
const BLOCK: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Printer {
    pub statistics: bool,
    pub counting: bool,
    /// Whether each solution is better than the one before it.
    pub improving: bool,
    /// Whether each better solution is printed, and not only the last.
    pub intermediate: bool,
    /// Whether the run answers only a part of the question.
    pub sharded: bool,
    /// Whether a file that the question asks for is missing, however far the search got.
    pub is_unanswered: bool,
    /// The model's numbers of variables and constraints, and when reading ended.
    pub read: Option<(usize, usize, Duration)>,
    /// For the names in a core.
    pub model: Option<&'static Model>,
    pending: Vec<u8>,
    held_back: Vec<u8>,
    solutions: u64,
    objective: Option<i64>,
    /// The exact value, if the objective is a float.
    float_objective: Option<f64>,
    has_header: bool,
    is_closed: bool,
    failure: Option<io::Error>,
}

impl Printer {
    pub fn text(&mut self, text: &str) {
        self.pending.extend(text.as_bytes());
        self.flush();
    }

    pub fn header(&mut self, header: &Header) {
        self.has_header = true;
        self.text(&header.line());
    }

    pub fn solution(&mut self, model: &Model, solution: &Solution) {
        self.solutions += 1;
        self.objective = model.objective.map(|objective| solution.value(objective.var));
        self.float_objective = model.floats.objective_value(&solution.values).as_ref().map(nearest);
        if self.improving && !self.intermediate {
            self.held_back.clear();
            return fzn::write_solution(model, &solution.values, &mut self.held_back);
        }
        fzn::write_solution(model, &solution.values, &mut self.pending);
        if self.improving || self.pending.len() >= BLOCK {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if !self.pending.is_empty() && !self.is_closed && !self.has_failed() {
            self.failure = files::print(&self.pending).err();
        }
        self.pending.clear();
    }

    /// Whether standard output can no longer be written.
    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Writes what is known: the best solution, the statistics and the status.
    pub fn ending(&mut self, monitor: &Monitor) {
        let (status, count) = (monitor.status(), monitor.count());
        if status != Status::Unbounded || self.sharded {
            self.pending.append(&mut self.held_back);
        }
        let is_complete = matches!(status, Status::Complete | Status::Unsatisfiable);
        if self.counting {
            let name = match (self.sharded, is_complete || count.is_exact()) {
                (false, true) => "solutionCount",
                (true, true) => "shardSolutionCount",
                (_, false) => "solutionCountLowerBound",
            };
            write_statistic(name, format_args!("\"{count}\""), &mut self.pending);
        }
        if self.statistics {
            self.write_statistics(monitor);
        }
        if self.counting || self.statistics {
            fzn::write_statistics_end(&mut self.pending);
        }
        if let Some((model, core)) = self.model.zip(monitor.core()) {
            fzn::write_core(model, &core.assumptions, core.optimum, &mut self.pending);
        }
        if self.has_header {
            let count = self.counting.then(|| count.to_string());
            let footer = Footer {
                complete: is_complete,
                unbounded: status == Status::Unbounded,
                solutions: self.solutions,
                objective: self.objective,
                float: self.float_objective,
                count,
            };
            self.pending.extend(footer.line().as_bytes());
        }
        // A part's proof is none for the whole, so a shard prints neither status that claims one.
        let is_whole = !self.sharded && !self.is_unanswered;
        let line = match status {
            Status::Unbounded if !self.sharded => StatusLine::Unbounded,
            Status::Complete if is_whole => StatusLine::Complete,
            Status::Unsatisfiable if is_whole => StatusLine::Unsatisfiable,
            _ if self.solutions == 0 => StatusLine::Unknown,
            _ => return,
        };
        fzn::write_status(line, &mut self.pending);
    }

    fn write_statistics(&mut self, monitor: &Monitor) {
        let (counters, shape, elapsed) = (monitor.counters(), monitor.shape(), monitor.elapsed());
        let (variables, constraints, reading) = self.read.unwrap_or((0, 0, elapsed));
        let out = &mut self.pending;
        for (name, time) in [("initTime", reading), ("solveTime", elapsed.saturating_sub(reading))]
        {
            write_statistic(name, format_args!("{:.6}", time.as_secs_f64()), out);
        }
        let figures = [
            ("variables", variables as u64),
            ("propagators", constraints as u64),
            ("nSolutions", self.solutions),
            ("nodes", counters.nodes),
            ("failures", counters.failures),
            ("restarts", counters.restarts),
            ("learned", counters.learned),
            ("propagations", counters.propagations),
            ("peakDepth", counters.peak_depth),
            ("cutsetSize", shape.cutset_size as u64),
            ("treeWidth", shape.tree_width as u64),
            ("maxSeparator", shape.max_separator as u64),
            ("clusters", shape.clusters as u64),
            ("btdCalls", counters.btd_calls),
            ("goods", counters.goods),
            ("nogoods", counters.nogoods),
            ("goodsReused", counters.goods_reused),
            ("nogoodsReused", counters.nogoods_reused),
            ("evictions", counters.evictions),
        ];
        figures.iter().for_each(|(name, value)| write_statistic(name, value, out));
        if let Some(name) = monitor.proved_by() {
            write_statistic("provedBy", format_args!("\"{name}\""), out);
        }
        let shown = |float: Option<f64>, whole: Option<i64>| {
            float.map(|it| format!("{it:?}")).or(whole.map(|it| it.to_string()))
        };
        // Solutions near the optimum come in any order, or are only counted.
        let best = match self.improving {
            true => shown(self.float_objective, self.objective),
            false => shown(monitor.float_objective().0, monitor.objective().0),
        };
        let bound =
            shown(monitor.float_objective().1, monitor.objective().1).filter(|_| !self.sharded);
        for (name, value) in [("objective", best), ("objectiveBound", bound)] {
            value.iter().for_each(|value| write_statistic(name, value, out));
        }
    }

    pub fn close(&mut self) -> Result<(), String> {
        self.flush();
        self.is_closed = true;
        files::printed(self.failure.take().map_or(Ok(()), Err))
    }
}
