//! Which method a thread runs next on a part.
//!
//! Each method has a share of the work. That of the proof grows as it closes the gap, and that of a
//! heuristic is large for as long as it finds better solutions.

use std::sync::Mutex;

use fastrand::Rng;

use super::anneal::Annealer;
use super::btd::{Btd, Proof};
use super::dolls::Dolls;
use super::incumbent::Incumbent;
use super::neighbourhood::Neighbourhoods;
use super::part::Part;
use super::thinning::Thinning;
use crate::network::Cost;
use crate::search::Context;
use crate::stop::Stopped;

/// Turns grow with the work done, so that switching costs ever less.
const SHORTEST_TURN: u64 = 200_000;
const LONGEST_TURN: u64 = 20_000_000;

/// A part, and what the threads share about it.
pub(super) struct Job {
    pub part: Part,
    pub incumbent: Incumbent,
    proof: Proof,
    dolls: Option<Mutex<Dolls>>,
}

impl Job {
    pub fn new(part: Part, limit: Cost, memory: usize) -> Self {
        let dolls = Dolls::new(&part, memory / 4 * 3).map(Mutex::new);
        let proof = Proof::new(&part, if dolls.is_some() { memory / 4 } else { memory });
        Self { incumbent: Incumbent::new(limit.min(part.ceiling())), proof, dolls, part }
    }
}

#[derive(Clone, Copy, Debug)]
enum Method {
    Dolls,
    Anneal,
    Btd,
    Neighbourhoods,
    Thinning,
}

#[derive(Clone, Copy, Default)]
struct Account {
    /// The method's work, each piece divided by its share at the time.
    charged: f64,
    spent: u64,
    /// What it had spent when it last found a better solution.
    improved_at: u64,
}

pub(super) struct Worker<'a> {
    pub job: &'a Job,
    rng: Rng,
    annealer: Option<Box<Annealer>>,
    btd: Option<Box<Btd>>,
    neighbourhoods: Option<Box<Neighbourhoods>>,
    thinning: Option<Box<Thinning>>,
    accounts: [Account; 5],
    spent: u64,
    /// The lower bound before any search.
    first_bound: Option<Cost>,
}

impl<'a> Worker<'a> {
    pub fn new(job: &'a Job, rng: Rng) -> Self {
        Self {
            job,
            rng,
            annealer: None,
            btd: None,
            neighbourhoods: None,
            thinning: None,
            accounts: Default::default(),
            spent: 0,
            first_bound: None,
        }
    }

    fn share(&self, method: Method) -> f64 {
        let Job { incumbent, dolls, .. } = self.job;
        let Account { spent, improved_at, .. } = self.accounts[method as usize];
        let fruitful = |patience: u64| spent / patience <= improved_at.max(self.job.part.pass());
        let closed = self.first_bound.map_or(0.0, |first| {
            (incumbent.bound() - first) as f64 / (incumbent.limit() - first).max(1) as f64
        });
        match method {
            Method::Dolls if dolls.is_none() => 0.0,
            // Dolls that succeed mostly do so early.
            Method::Dolls if spent < 25 * LONGEST_TURN => 32.0,
            Method::Dolls => 4.0,
            Method::Btd if dolls.is_some() => 1.0,
            Method::Btd => 2.0 + 20.0 * closed * closed,
            // Annealing has a result only at the end of each schedule.
            Method::Anneal if fruitful(8) => 3.0,
            Method::Neighbourhoods | Method::Thinning if fruitful(2) => 2.0,
            Method::Neighbourhoods => 0.7,
            Method::Anneal | Method::Thinning => 0.25,
        }
    }

    /// Runs the method that is furthest behind its share, and returns the work done.
    pub fn take_turn(&mut self, context: &Context) -> Result<u64, Stopped> {
        let Job { part, incumbent, proof, dolls } = self.job;
        if incumbent.is_closed() {
            return Ok(0);
        }
        let charged = |method: Method| self.accounts[method as usize].charged;
        let method =
            [Method::Dolls, Method::Anneal, Method::Thinning, Method::Btd, Method::Neighbourhoods]
                .into_iter()
                .filter(|&method| self.share(method) > 0.0)
                .min_by(|&a, &b| charged(a).total_cmp(&charged(b)))
                .unwrap_or(Method::Btd);
        let budget = (self.spent / 128).max(4 * part.pass()).clamp(SHORTEST_TURN, LONGEST_TURN);
        let (limit, before) = (incumbent.limit(), incumbent.cost());
        let work = match method {
            Method::Anneal => {
                let new = || Box::new(Annealer::new(part, self.rng.fork()));
                Some(self.annealer.get_or_insert_with(new).run(part, incumbent, context, budget)?)
            }
            Method::Neighbourhoods => {
                let new = || Box::new(Neighbourhoods::new(part, self.rng.fork()));
                Some(
                    self.neighbourhoods
                        .get_or_insert_with(new)
                        .run(part, incumbent, context, budget)?,
                )
            }
            Method::Thinning => {
                let new = || Box::new(Thinning::new(part, self.rng.fork()));
                Some(self.thinning.get_or_insert_with(new).run(part, incumbent, context, budget)?)
            }
            Method::Dolls => {
                let dolls = dolls
                    .as_ref()
                    .and_then(|dolls| dolls.try_lock().ok())
                    .filter(|dolls| !dolls.is_finished());
                dolls
                    .map(|mut dolls| dolls.run(part, incumbent, context, 4 * budget))
                    .transpose()?
            }
            Method::Btd => {
                let new = || Box::new(Btd::new(part, limit.max(1)));
                let work = self
                    .btd
                    .get_or_insert_with(new)
                    .dive(part, proof, incumbent, context, budget)?;
                self.first_bound.get_or_insert(incumbent.bound());
                work
            }
        };
        self.spent += work.unwrap_or(0);
        let account = &mut self.accounts[method as usize];
        account.spent += work.unwrap_or(0);
        if incumbent.cost() < before {
            account.improved_at = account.spent;
        }
        // A method that another thread holds misses a turn.
        self.accounts[method as usize].charged +=
            work.unwrap_or(budget).max(1) as f64 / self.share(method);
        if incumbent.is_closed() {
            (self.annealer, self.btd, self.neighbourhoods, self.thinning) =
                (None, None, None, None);
        }
        Ok(work.unwrap_or(0))
    }
}
