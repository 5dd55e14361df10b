//! Asks each question about one model, and holds the answers against its solutions.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::common::{Run, Sandbox};
use crate::oracle::{Solution, Solutions};
use crate::syntax::Model;

/// The default search settles so small a model before it plans a tree, so these insist on one.
const WAYS: [&[&str]; 6] = [
    &["--decomposition", "min-fill"],
    &["--decomposition", "min-fill"],
    &["--decomposition", "mcs", "--cutset", "balas-yu"],
    &["--cutset", "none"],
    &["--method", "btd"],
    &["--fixed-search"],
];
/// Samples are tested for uniformity among no more solutions than this.
const FEW: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Question {
    /// One solution, or the best.
    Solve,
    /// The best objective with each value.
    BestValues,
    List,
    Count,
    Sample,
    Marginals,
}

/// What is wrong with an answer.
type Verdict = Result<(), String>;

fn expect<T: PartialEq + std::fmt::Debug>(what: &str, given: T, right: T) -> Verdict {
    if given == right { Ok(()) } else { Err(format!("{what}: {given:?}, and not {right:?}")) }
}

fn number(text: &str) -> i64 {
    match text.trim() {
        "false" => 0,
        "true" => 1,
        digits => digits.parse().unwrap_or_else(|_| panic!("`{text}` is no value")),
    }
}

/// A model that is in the sandbox as `model.mzn` and `model.fzn`.
pub struct Case<'a> {
    pub sandbox: &'a Sandbox,
    pub model: &'a Model,
    pub solutions: &'a Solutions,
}

impl Case<'_> {
    /// Asks each question twice: of the default search, and of another.
    pub fn ask_all(&self, rng: &mut Rng) -> Verdict {
        use Question::*;
        let mut questions = vec![Solve, List, Count, Sample, Marginals];
        questions.extend((self.model.goals.len() == 1).then_some(BestValues));
        // Flattening takes most of the time, so few questions go all the way through MiniZinc.
        let in_full = rng.usize(..4 * questions.len());
        for (at, question) in questions.into_iter().enumerate() {
            // The last way only searches.
            let ways = &WAYS[..WAYS.len() - usize::from(!matches!(question, Solve | List))];
            self.ask(question, &[], at == in_full, rng)?;
            self.ask(question, ways[rng.usize(..ways.len())], false, rng)?;
        }
        Ok(())
    }

    /// The solutions in the output of ccbtd or of MiniZinc. An array that MiniZinc has fixed entirely
    /// may not be in the flat file, and is then as in any solution.
    pub fn printed(&self, run: &Run) -> Vec<Solution> {
        let any = self.solutions.keys().next().map_or(&[][..], |it| it);
        let (ints, booleans) = any.split_at(self.model.shown_ints().min(any.len()));
        let parse = |text: &String| {
            let array = |name: &str, fixed: &[i64]| {
                let Some(line) = text.lines().find(|line| line.starts_with(name)) else {
                    return fixed.to_vec();
                };
                let entries = &line[line.find('[').unwrap() + 1..line.rfind(']').unwrap()];
                entries.split(',').filter(|it| !it.is_empty()).map(number).collect()
            };
            [array("x = ", ints), array("b = ", booleans)].concat()
        };
        run.solutions().iter().map(parse).collect()
    }

    /// The costs of the best solution.
    pub fn optimum(&self) -> Option<&Vec<f64>> {
        self.solutions.values().min_by(|a, b| a.partial_cmp(b).unwrap())
    }

    /// The solutions that are best but for this distance in the last goal.
    fn within(&self, distance: f64) -> Vec<&Solution> {
        let best = self.optimum().and_then(|best| best.split_last());
        let is_near = |costs: &[f64]| {
            best.is_none_or(|(last, earlier)| {
                costs.starts_with(earlier) && costs[earlier.len()] <= last + distance
            })
        };
        self.solutions.iter().filter(|it| is_near(it.1)).map(|it| it.0).collect()
    }

    fn ask(&self, question: Question, way: &[&str], in_full: bool, rng: &mut Rng) -> Verdict {
        let is_of_the_best = matches!(question, Question::Solve | Question::BestValues);
        let distance = if is_of_the_best { 0.0 } else { [0.0, 0.0, 1.0, 2.5, 6.0][rng.usize(..5)] };
        let wanted = self.within(distance);
        let samples = if wanted.len() <= FEW { 25 * wanted.len().max(1) } else { 20 };
        let mut flags = match question {
            Question::Solve => "-s".into(),
            Question::List if self.model.goals.is_empty() => "-a".into(),
            Question::List => String::new(),
            Question::Count => "--count".into(),
            Question::Sample => format!("--sample {samples} -r {}", rng.u16(..)),
            Question::BestValues | Question::Marginals => "--marginals m.csv".into(),
        };
        if !is_of_the_best && !self.model.goals.is_empty() {
            flags += &format!(" --within {distance}");
        }
        let mut flags: Vec<&str> = flags.split_whitespace().chain(way.iter().copied()).collect();
        flags.extend(if in_full { &["--non-unique", "model.mzn"][..] } else { &["model.fzn"] });
        _ = std::fs::remove_file(self.sandbox.path("m.csv"));
        let run = if in_full { self.sandbox.minizinc(&flags) } else { self.sandbox.ccbtd(&flags) };
        let verdict = match question {
            _ if run.code != Some(0) => Err("it failed".into()),
            _ if wanted.is_empty() => expect("unsatisfiable", run.unsatisfiable(), true),
            Question::Solve => self.judge_solution(&run, &wanted),
            Question::BestValues => {
                self.judge_solution(&run, &wanted).and_then(|()| self.judge_best_values())
            }
            Question::List => judge_list(&run, self.printed(&run), &wanted),
            Question::Count => judge_count(&run, &wanted),
            Question::Sample => judge_samples(&self.printed(&run), &wanted, samples),
            Question::Marginals => {
                judge_count(&run, &wanted).and_then(|()| self.judge_marginals(&wanted))
            }
        };
        verdict.map_err(|fault| format!("{}: {fault:.600}\n{}", flags.join(" "), run.stderr))
    }

    fn judge_solution(&self, run: &Run, wanted: &[&Solution]) -> Verdict {
        let solution = self.printed(run).pop().ok_or("no solution")?;
        expect(&format!("{solution:?} is right"), wanted.contains(&&solution), true)?;
        if let ([goal], Some(value)) = (&self.model.goals[..], run.statistic("objective")) {
            let cost = self.solutions[&solution][0];
            expect("the objective", value.parse(), Ok(if goal.maximise { -cost } else { cost }))?;
        }
        expect("proved", run.complete() || self.model.goals.is_empty(), true)
    }

    /// The third column of the file, by variable and value, where it is not `nothing`.
    fn figures(&self, nothing: &str) -> Result<BTreeMap<(String, i64), f64>, String> {
        let text =
            std::fs::read_to_string(self.sandbox.path("m.csv")).map_err(|it| it.to_string())?;
        let rows = text.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
        let entry = |row: Vec<&str>| ((row[0].into(), number(row[1])), row[2].parse().unwrap());
        Ok(rows.filter(|row| row[2] != nothing).map(entry).collect())
    }

    /// The shown variables that are in the flat file, each with its place in a solution.
    fn names(&self) -> Vec<(usize, String)> {
        let flat = self.sandbox.read("model.fzn");
        let names = self.model.shown().into_iter().map(|var| self.model.name(var)).enumerate();
        names.filter(|(_, name)| flat.contains(&format!(": {}::", &name[..1]))).collect()
    }

    fn judge_marginals(&self, wanted: &[&Solution]) -> Verdict {
        let mut counts = BTreeMap::new();
        for (at, name) in self.names() {
            for solution in wanted {
                *counts.entry((name.clone(), solution[at])).or_default() += 1.0;
            }
        }
        expect("the marginals", self.figures("0")?, counts)
    }

    fn judge_best_values(&self) -> Verdict {
        let sign = if self.model.goals[0].maximise { -1.0 } else { 1.0 };
        let (given, optimum) = (self.figures("")?, sign * self.optimum().unwrap()[0]);
        for (at, name) in self.names() {
            let mut best = BTreeMap::new();
            for (solution, costs) in self.solutions {
                let known = best.entry(solution[at]).or_insert(sign * costs[0]);
                *known = sign * costs[0].min(sign * *known);
            }
            let rows = given.iter().filter(|row| row.0.0 == name);
            let rows: BTreeMap<i64, f64> = rows.map(|(key, &value)| (key.1, value)).collect();
            // The objective itself has a row for its optimum alone.
            if rows.len() == 1 && best.iter().all(|(&value, &best)| value as f64 == best) {
                best.retain(|_, best| *best == optimum);
            }
            expect(&format!("the best with each value of {name}"), rows, best)?;
        }
        Ok(())
    }
}

fn judge_list(run: &Run, mut listed: Vec<Solution>, wanted: &[&Solution]) -> Verdict {
    listed.sort_unstable();
    expect("the number listed", listed.len(), wanted.len())?;
    expect("the list", listed.iter().collect(), wanted.to_vec())?;
    expect("complete", run.complete(), true)
}

fn judge_count(run: &Run, wanted: &[&Solution]) -> Verdict {
    expect("the count", run.statistic("solutionCount"), Some(&wanted.len().to_string()))?;
    expect("complete", run.complete(), true)
}

fn judge_samples(drawn: &[Solution], wanted: &[&Solution], samples: usize) -> Verdict {
    let known = BTreeSet::from_iter(wanted.iter().copied());
    expect("the number of samples", drawn.len(), samples)?;
    expect("a sample that is no solution", drawn.iter().find(|it| !known.contains(it)), None)?;
    let mean = samples as f64 / wanted.len() as f64;
    let excess =
        |solution: &&Solution| drawn.iter().filter(|it| it == solution).count() as f64 - mean;
    // Pearson's statistic, with at most 11 degrees of freedom, passes this once in 10^8 times.
    let is_uniform =
        wanted.len() > FEW || wanted.iter().map(|it| excess(it).powi(2) / mean).sum::<f64>() < 60.0;
    expect("uniform", is_uniform, true)
}
