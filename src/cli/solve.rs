//! `ccbtd [flags] model.fzn`: one thread reads and solves, and the main thread watches it.
//!
//! On a signal or at the time limit the main thread asks the other to stop, waits a moment, and
//! prints what is known. So the limit holds in every phase, even in one that cannot be interrupted.

use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::flags::Flags;
use super::outputs::{Outputs, warn_unwritten};
use super::printer::Printer;
use super::progress::Progress;
use super::signals::Signals;
use super::{beside, describe, files};
use crate::model::Model;
use crate::report::{Analysis, MarginalTable, Naming, OutputModel};
use crate::shard::{self, Header, Partition, Task};
use crate::solve::{self, Inquiry, Monitor, Options, Question, Solution};
use crate::stop::Stop;
use crate::{destination, fzn};

const POLL: Duration = Duration::from_millis(5);
/// How long the search has to unwind. MiniZinc kills the process about 100 ms after its signal.
const GRACE: Duration = Duration::from_millis(15);
const STACK_BYTES: usize = 64 << 20;

/// What the two threads share.
struct Job {
    flags: Flags,
    outputs: Outputs,
    stop: Stop,
    monitor: Monitor,
    printer: Mutex<Printer>,
    analysis: OnceLock<Analysis>,
    marginals: OnceLock<MarginalTable>,
}

pub(super) fn run(flags: Flags) -> Result<(), String> {
    let outputs = Outputs::claim(&flags)?;
    let signals = Signals::catch()?;
    let mut printer = Printer::default();
    printer.statistics = flags.statistics;
    printer.counting = flags.count;
    printer.sharded = flags.shard.is_some();
    printer.intermediate = flags.prints_each_improvement();
    let mut progress = Progress::new(flags.verbose, printer.intermediate);
    let monitor = if flags.shard.is_some() { Monitor::new() } else { Monitor::of_last_run() };
    let job = Arc::new(Job {
        flags,
        outputs,
        stop: Stop::default(),
        monitor,
        printer: Mutex::new(printer),
        analysis: OnceLock::new(),
        marginals: OnceLock::new(),
    });

    if job.flags.time_limit() == Some(Duration::ZERO) {
        job.stop.request();
    }
    let (done, result) = channel();
    let worker = job.clone();
    let thread = std::thread::Builder::new().name("solver".into()).stack_size(STACK_BYTES);
    thread
        .spawn(move || done.send(worker.work()))
        .map_err(|error| format!("cannot start a thread: {error}"))?;
    let ended = job.watch(&result, &signals, &mut progress);
    progress.clear();
    let finished = job.finish(ended);
    destination::close();
    finished
}

impl Job {
    fn printer(&self) -> MutexGuard<'_, Printer> {
        self.printer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self) -> Result<(), String> {
        let Self { flags, outputs, stop, monitor, .. } = self;
        let path = flags.model.as_deref().expect("clap requires the model");
        refuse_minizinc(path)?;
        let (name, bytes) = (files::name(path), files::read(path)?);
        let model = match fzn::read(&name, &bytes, stop) {
            Err(error) if error.is_stopped() => return Ok(()),
            model => {
                model.map_err(|error| describe::refusal(&error, (path, &bytes), flags, stop))?
            }
        };
        // The process ends with the run, and freeing a large model piece by piece takes a while.
        let model = Box::leak(Box::new(model));
        self.printer().read =
            Some((model.variables.len(), model.constraints.len(), monitor.elapsed()));
        log::info!(
            "read {} variables and {} constraints",
            model.variables.len(),
            model.constraints.len()
        );

        let (options, inquiry) = (flags.options(model, stop)?, flags.inquiry());
        let is_improving = model.is_optimised() && options.within.is_none();
        let (question, first_options) = inquiry.first_run(model, &options);
        self.printer().improving = is_improving;
        self.printer().counting |= inquiry.marginals && inquiry.samples == 0 && !is_improving;
        let located = |error: solve::Error| error.in_file(&name);
        let mut is_answered = flags.analyze;
        if let Some(part) = flags.shard {
            if let Some(what) = flags.beyond_a_shard(model, &options) {
                return Err(format!(
                    "{name}: --shard cannot be used with {what}, which needs the whole model: use -p for threads"
                ));
            }
            solve::admit(model, question).map_err(located)?;
            let Ok(partition) = Partition::new(model, part.of, stop) else { return Ok(()) };
            let task = task(model, &options, question);
            self.printer().header(&Header::new(part, task, partition.fingerprint(model, &bytes)));
            let print = |solution: &Solution| self.printer().solution(model, solution);
            is_answered = shard::find_incumbent(model, &partition, &options, monitor, &print)
                .map_err(located)?;
            partition.restrict(model, part);
        }
        if flags.describes() {
            let (file, run) = ((path, &bytes[..]), (question, &first_options));
            if let Some(analysis) = describe::structure(model, file, run, flags, outputs)? {
                self.analysis.get_or_init(|| analysis);
            }
        }
        let model = &*model;
        // Names that were cut short would be numbers.
        let find_names = inquiry.marginals.then_some(bytes).map(|bytes| {
            move || {
                let output_model = OutputModel::find(path, &bytes, stop);
                stop.check().ok().map(|()| Naming::new(model, output_model))
            }
        });
        let print = |solution: &Solution| self.printer().solution(model, solution);
        let (answered, naming) = beside(find_names, || match inquiry {
            _ if is_answered => Ok(()),
            Inquiry { count: false, marginals: false, samples: 0 } => {
                solve::solve(model, &options, monitor, &print)
            }
            Inquiry { count: true, marginals: false, samples: 0 } => {
                solve::count(model, &options, monitor)
            }
            _ => solve::inquire(model, &options, inquiry, monitor, &print),
        });
        answered.map_err(located)?;
        if let Some((marginals, naming)) = monitor.marginals().zip(naming.flatten()) {
            self.marginals.get_or_init(|| MarginalTable::new(model, &marginals, &naming));
        }
        if flags.shard.is_none() {
            self.printer().model = Some(model);
            solve::blame(model, &options, monitor).map_err(located)?;
        }
        Ok(())
    }

    /// Waits for the solving thread, or for a reason not to.
    fn watch(
        &self,
        result: &Receiver<Result<(), String>>,
        signals: &Signals,
        progress: &mut Progress,
    ) -> Result<(), String> {
        loop {
            let left =
                self.flags.time_limit().map(|limit| limit.saturating_sub(self.monitor.elapsed()));
            let is_over =
                left == Some(Duration::ZERO) || signals.arrived() || self.printer().has_failed();
            if is_over {
                self.stop.request();
            }
            match result.recv_timeout(if is_over { GRACE } else { left.unwrap_or(POLL).min(POLL) })
            {
                Ok(ended) => return ended,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err("internal error: the solver panicked".into());
                }
                Err(RecvTimeoutError::Timeout) if is_over => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            self.printer().flush();
            progress.update(&self.monitor);
        }
    }

    fn finish(&self, ended: Result<(), String>) -> Result<(), String> {
        // The other thread may still be running, so each of these is read once.
        let (flags, analysis, marginals) = (&self.flags, self.analysis.get(), self.marginals.get());
        // Whoever sees the last line may read the file.
        let ended = ended.and_then(|()| self.write_marginals(marginals));
        let mut printer = self.printer();
        printer.is_unanswered = flags.marginals.is_some() && marginals.is_none();
        match analysis {
            _ if ended.is_err() => {}
            _ if !flags.analyze => printer.ending(&self.monitor),
            Some(analysis) => printer.text(&analysis.to_string()),
            None => printer.text("% Stopped before the structure was found.\n"),
        }
        ended.and(printer.close())?;
        let Some(file) = &self.outputs.report else { return Ok(()) };
        let Some(analysis) = analysis else {
            warn_unwritten(file, "stopped before the structure was found");
            return Ok(());
        };
        let course = (!flags.analyze).then(|| describe::course(&self.monitor, flags));
        file.save(analysis.page(course.as_ref(), marginals).as_bytes())
    }

    fn write_marginals(&self, table: Option<&MarginalTable>) -> Result<(), String> {
        let Some((file, format)) = &self.outputs.marginals else { return Ok(()) };
        let Some(table) = table else {
            warn_unwritten(file, "the run ended before the marginals were known");
            return Ok(());
        };
        file.save(format(table).as_bytes())?;
        table.doubt.iter().for_each(|doubt| eprintln!("warning: {} {doubt}", file.path.display()));
        Ok(())
    }
}

fn refuse_minizinc(path: &Path) -> Result<(), String> {
    let name = path.display();
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("mzn") => Err(format!(
            "{name} is a MiniZinc model, and ccbtd reads FlatZinc. Run: minizinc --solver ccbtd {name}"
        )),
        Some("dzn") => Err(format!(
            "{name} is MiniZinc data, and ccbtd reads FlatZinc. Run: minizinc --solver ccbtd MODEL.mzn {name}"
        )),
        _ => Ok(()),
    }
}

fn task(model: &Model, options: &Options, question: Question) -> Task {
    match model.objective {
        Some(objective) if objective.maximise => Task::Maximise,
        Some(_) => Task::Minimise,
        None if question == Question::Count => Task::Count,
        None if options.all => Task::All,
        None => Task::Satisfy,
    }
}
