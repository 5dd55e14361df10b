//! Both kernels against brute force and closed formulas.

use fastrand::Rng;
use num_bigint::BigUint;

use super::*;
use crate::network::CostTable;
use crate::network::isa::Isa;
use crate::search::Tally;
use crate::search::recorder::{Heard, Recorder};
use crate::stop::Stop;
use crate::structure::{CutsetRule, Graph, Request, TreeRule, validate};

fn add_table(network: &mut CostNetwork, scope: &[u32], cost: impl FnMut(usize) -> Cost) {
    let entries = scope.iter().map(|&x| network.sizes[x as usize] as usize).product();
    let costs = (0..entries).map(cost).collect();
    network.tables.push(CostTable { scope: scope.to_vec(), costs });
}

/// Some of its tables forbid nothing, some a little, and some nearly everything.
fn random_network(rng: &mut Rng, assignments: usize, largest_cost: Cost) -> CostNetwork {
    let mut network = CostNetwork::default();
    let (mut product, largest_size) = (1, [2, 3, 5, 40][rng.usize(..4)]);
    loop {
        let size = if rng.u32(..10) == 0 { 1 } else { rng.u32(2..=largest_size) };
        product *= size as usize;
        if product > assignments {
            break;
        }
        network.sizes.push(size);
    }
    let mut variables: Vec<u32> = (0..network.sizes.len() as u32).collect();
    let (mut scopes, hard) = (Vec::new(), rng.bool());
    for _ in 0..rng.usize(..=4 * variables.len()) {
        rng.shuffle(&mut variables);
        let scope = &variables[..rng.usize(1..=variables.len().min(4))];
        let set = scope.iter().fold(0u64, |set, x| set | 1 << x);
        if !scopes.contains(&set) {
            scopes.push(set);
            let tight = if largest_size > 5 { 98 } else { 30 };
            let percent = if hard { [0, 0, 0, 3, 10, tight][rng.usize(..6)] } else { 0 };
            add_table(&mut network, scope, |_| {
                if rng.u32(..100) < percent { FORBIDDEN } else { rng.i64(0..=largest_cost) }
            });
        }
    }
    network
}

/// The least cost, and the number of allowed assignments.
fn brute_force(network: &CostNetwork) -> (Cost, u64) {
    let mut values = vec![0; network.sizes.len()];
    let (mut least, mut count) = (FORBIDDEN, 0);
    loop {
        let cost = network.cost(&values);
        (least, count) = (least.min(cost), count + u64::from(cost < FORBIDDEN));
        let Some(at) = (0..values.len()).find(|&x| values[x] + 1 < network.sizes[x]) else {
            return (least, count);
        };
        values[..at].fill(0);
        values[at] += 1;
    }
}

fn grid(rows: u32, columns: u32, mut edge_cost: impl FnMut(usize) -> Cost) -> CostNetwork {
    let mut network = CostNetwork { sizes: vec![2; (rows * columns) as usize], tables: Vec::new() };
    for cell in 0..rows * columns {
        if cell % rows > 0 {
            add_table(&mut network, &[cell - 1, cell], &mut edge_cost);
        }
        if cell >= rows {
            add_table(&mut network, &[cell - rows, cell], &mut edge_cost);
        }
    }
    network
}

fn independent_sets(rows: u32, columns: u32) -> CostNetwork {
    grid(rows, columns, |tuple| if tuple == 3 { FORBIDDEN } else { 0 })
}

struct Setting {
    request: Request,
    hint: Option<Vec<u32>>,
    threads: usize,
    memory: usize,
    isa: Isa,
    stop: Stop,
    tally: Tally,
}

impl Default for Setting {
    fn default() -> Self {
        let (request, stop, tally) = Default::default();
        Self { request, hint: None, threads: 1, memory: 1 << 30, isa: Isa::widest(), stop, tally }
    }
}

impl Setting {
    fn context(&self) -> Context<'_> {
        let (threads, memory) = (self.threads, self.memory);
        Context { threads, memory, ..Context::new(&self.stop, &self.tally) }
    }

    fn plan(&self, network: &CostNetwork, goal: Goal) -> Plan {
        let found = plan(network, goal, &self.request, self.hint.as_deref(), &self.context());
        let plan = Plan { isa: self.isa, ..found.unwrap().expect("a narrow network has a plan") };
        let graph =
            Graph::from_scopes(network.sizes.len(), network.tables.iter().map(|t| &t.scope));
        assert_eq!(validate(&graph, &plan.structure), Ok(()));
        plan
    }

    fn in_pool<R: Send>(&self, run: impl FnOnce() -> R + Send) -> R {
        rayon::ThreadPoolBuilder::new().num_threads(self.threads).build().unwrap().install(run)
    }

    /// The best cost found, or the upper bound if nothing is below it.
    fn minimum(&self, network: &CostNetwork, upper_bound: Cost) -> Cost {
        let recorder = Recorder::new(network, upper_bound);
        let (plan, context) = (self.plan(network, Goal::Minimise), self.context());
        self.in_pool(|| minimise(network, &plan, &recorder, &context)).unwrap();
        let Heard { costs, bounds, is_exhausted, .. } = recorder.heard();
        let best = costs.last().copied().unwrap_or(upper_bound);
        assert!(is_exhausted && (bounds.iter().max() == Some(&best) || best == FORBIDDEN));
        best
    }

    fn count(&self, network: &CostNetwork) -> BigUint {
        let plan = self.plan(network, Goal::Count);
        self.in_pool(|| count(network, &plan, &self.context(), &|_| ())).unwrap()
    }
}

#[test]
fn random_networks_agree_with_brute_force() {
    let (mut rng, isas) = (Rng::with_seed(1), Isa::available());
    for round in 0..450 {
        let largest_cost = [0, 9, 9000, 70_000, 1 << 29, 1 << 50][round % 6];
        let assignments = [1, 50, 2000, 2000, 40_000][round % 5];
        let network = random_network(&mut rng, assignments, largest_cost);
        let (least, solutions) = brute_force(&network);
        let some = (0..network.sizes.len() as u32).filter(|_| rng.u32(..3) == 0).collect();
        let all = CutsetRule::Given((0..network.sizes.len() as u32).collect());
        let cutsets = [CutsetRule::Auto, CutsetRule::Auto, CutsetRule::BalasYu, all];
        let cutset = cutsets.get(rng.usize(..6)).cloned().unwrap_or(CutsetRule::Given(some));
        let trees = [TreeRule::MinFill, TreeRule::Mcs, TreeRule::Merging];
        let setting = Setting {
            request: Request {
                cutset,
                tree: trees.get(rng.usize(..8)).cloned().unwrap_or_default(),
            },
            threads: [1, 1, 2, 8][rng.usize(..4)],
            memory: [0, 3000, 1 << 30, 1 << 30][rng.usize(..4)],
            isa: isas[rng.usize(..isas.len())],
            ..Setting::default()
        };
        assert_eq!(setting.minimum(&network, FORBIDDEN), least, "round {round}");
        let bound = [least, least + 1, 65_535][rng.usize(..3)].min(FORBIDDEN);
        assert_eq!(setting.minimum(&network, bound), least.min(bound), "round {round}");
        assert_eq!(setting.count(&network), solutions.into(), "round {round}");
    }
}

#[test]
fn counts_of_many_limbs_match_known_values() {
    // OEIS A006506.
    let expected: BigUint = "162481813349792588536582997".parse().unwrap();
    for (isa, threads) in Isa::available().into_iter().zip([8, 2, 1]) {
        for memory in [1 << 30, 100_000] {
            let setting = Setting { isa, threads, memory, ..Setting::default() };
            assert_eq!(setting.count(&independent_sets(12, 12)), expected);
        }
    }
    let (mut before, mut fibonacci) = (BigUint::from(1u8), BigUint::from(2u8));
    for _ in 1..3000 {
        (before, fibonacci) = (fibonacci.clone(), before + fibonacci);
    }
    assert_eq!(Setting::default().count(&independent_sets(1, 3000)), fibonacci);
}

#[test]
fn colourings_of_a_k_tree_follow_the_chromatic_polynomial() {
    let mut rng = Rng::with_seed(2);
    let mut network = CostNetwork { sizes: vec![6; 900], tables: Vec::new() };
    let different = |tuple: usize| if tuple / 6 == tuple % 6 { FORBIDDEN } else { 0 };
    let mut triangles = vec![[0, 1, 2]];
    [[0, 1], [0, 2], [1, 2]].iter().for_each(|edge| add_table(&mut network, edge, different));
    for x in 3..800 {
        let mut triangle = triangles[rng.usize(..triangles.len())];
        triangle.iter().for_each(|&y| add_table(&mut network, &[x, y], different));
        triangle[rng.usize(..3)] = x;
        triangles.push(triangle);
    }
    let expected = BigUint::from(3u8).pow(797) * 120u8 * BigUint::from(6u8).pow(100);
    for (threads, cutset) in [(1, vec![]), (2, vec![]), (2, vec![0, 5])] {
        let request = Request { cutset: CutsetRule::Given(cutset), ..Request::default() };
        assert_eq!(Setting { threads, request, ..Setting::default() }.count(&network), expected);
    }
}

/// Column by column, with the costs of all the assignments of the last `rows` cells.
fn grid_minimum(network: &CostNetwork, rows: u32) -> Cost {
    let mut costs = vec![0; 1 << rows];
    for cell in 0..network.sizes.len() as u32 {
        let tables: Vec<_> = network.tables.iter().filter(|table| table.scope[1] == cell).collect();
        let extend = |state: usize| {
            let cost = |table: &&CostTable| {
                table.costs[(state >> (cell - table.scope[0]) & 1) * 2 + (state & 1)]
            };
            costs[state >> 1] + tables.iter().map(cost).sum::<Cost>()
        };
        costs = (0..1 << rows).map(|state| extend(state).min(extend(state | 1 << rows))).collect();
    }
    costs.into_iter().min().unwrap()
}

#[test]
fn a_grid_has_the_same_optimum_in_any_lane_and_any_memory() {
    let mut rng = Rng::with_seed(3);
    for (largest_cost, lane_bytes) in [(900, 2), (1 << 20, 4), (1 << 40, 8)] {
        let network = grid(14, 16, |_| rng.i64(0..largest_cost));
        let least = grid_minimum(&network, 14);
        let (mut replayed, mut cut) = (false, false);
        for (round, isa) in Isa::available().into_iter().cycle().take(6).enumerate() {
            let memory = (lane_bytes * 25_000) << round;
            let setting = Setting { isa, memory, threads: 1 + round % 2, ..Setting::default() };
            let plan = setting.plan(&network, Goal::Minimise);
            assert!(plan.bytes <= memory);
            assert_eq!(plan.schedule.lane_bytes(FORBIDDEN), lane_bytes);
            replayed |= !plan.budget.stages.is_empty();
            cut |= !plan.structure.cutset.is_empty();
            assert_eq!(setting.minimum(&network, FORBIDDEN), least);
        }
        assert!(replayed && cut);
    }
}

#[test]
fn a_chain_of_partial_sums_is_eliminated_sparsely() {
    // Choose at most 60 of 150 items: `x` is item `x`, and `150 + x` counts the choices before it.
    let mut rng = Rng::with_seed(4);
    let sizes = [vec![2; 150], vec![61; 151]].concat();
    let mut network = CostNetwork { sizes, tables: Vec::new() };
    let mut weights: Vec<Cost> = (0..150).map(|_| rng.i64(1..1000)).collect();
    add_table(&mut network, &[150], |sum| if sum == 0 { 0 } else { FORBIDDEN });
    for x in 0..150 {
        add_table(&mut network, &[x], |chosen| weights[x as usize] * (1 - chosen as Cost));
        add_table(&mut network, &[150 + x, x, 151 + x], |tuple| {
            if tuple / 122 + tuple / 61 % 2 == tuple % 61 { 0 } else { FORBIDDEN }
        });
    }
    let hint = (0..150).flat_map(|x| [x, 150 + x]).collect();
    let setting = Setting { hint: Some(hint), ..Setting::default() };
    let steps = setting.plan(&network, Goal::Minimise).schedule.steps;
    assert!(steps.iter().filter(|step| step.sparse.is_some()).count() >= 150);
    weights.sort_unstable();
    assert_eq!(setting.minimum(&network, FORBIDDEN), weights[..90].iter().sum::<Cost>());
    let binomial = |k: u32| (0..k).fold(BigUint::from(1u8), |c, i| c * (150 - i) / (i + 1));
    let choices: BigUint = (0..=60).map(binomial).sum();
    assert_eq!(setting.count(&network), choices);
    // With items in the cutset, their values select slices of the sparse tables.
    let request = Request { cutset: CutsetRule::Given(vec![140, 145]), ..Request::default() };
    let setting = Setting { request, ..setting };
    assert_eq!(setting.minimum(&network, FORBIDDEN), weights[..90].iter().sum::<Cost>());
    assert_eq!(setting.count(&network), choices);
}

#[test]
fn steps_that_the_cutset_does_not_touch_run_once() {
    let goods = |cutset: Vec<u32>| {
        let mut network = independent_sets(6, 30);
        network.sizes.extend([10, 2]);
        add_table(&mut network, &[180, 181], |_| 0);
        let request = Request { cutset: CutsetRule::Given(cutset), ..Request::default() };
        let setting = Setting { request, ..Setting::default() };
        setting.count(&network);
        setting.tally.totals().goods
    };
    assert!(goods(vec![180]) < goods(vec![]) + 100);
}

#[test]
fn two_threads_start_at_the_two_ends_of_a_strip() {
    let setting = Setting { threads: 2, ..Setting::default() };
    let plan = setting.plan(&grid(16, 100, |tuple| tuple as Cost), Goal::Minimise);
    let (groups, _) = subtrees::subtrees(&plan, &plan.budget.order, &setting.context()).unwrap();
    let work =
        |steps: &[u32]| steps.iter().map(|&s| plan.budget.step_work[s as usize]).sum::<f32>();
    assert!(work(&groups[1]) > 0.45 * work(&plan.budget.order));
}

#[test]
fn a_wide_network_has_no_plan_and_a_limit_ends_a_run() {
    let setting = Setting::default();
    let wide = independent_sets(70, 70);
    assert!(
        plan(&wide, Goal::Count, &setting.request, None, &setting.context()).unwrap().is_none()
    );
    let network = independent_sets(14, 14);
    let plan = setting.plan(&network, Goal::Count);
    let limited = setting.context().with_budget(plan.work as u64 / 4);
    assert_eq!(count(&network, &plan, &limited, &|_| ()), Err(Stopped));
}
