use fastrand::Rng;

use super::validate::Invalid;
use super::*;
use crate::stop::Stop;

const HEURISTICS: [Heuristic; 6] = [
    Heuristic::MinFill,
    Heuristic::WeightedMinFill,
    Heuristic::MinDegree,
    Heuristic::Mcs,
    Heuristic::Sweep,
    Heuristic::Levels,
];

fn random_graph(rng: &mut Rng, n: u32, scopes: u32) -> Graph {
    let scope = |_| (0..rng.usize(1..4)).map(|_| rng.u32(..n)).collect::<Vec<_>>();
    Graph::from_scopes(n as usize, (0..scopes).map(scope))
}

fn shuffled(rng: &mut Rng, n: usize, scopes: Vec<Vec<usize>>) -> Graph {
    let mut names: Vec<u32> = (0..n as u32).collect();
    rng.shuffle(&mut names);
    Graph::from_scopes(n, scopes.iter().map(|s| s.iter().map(|&v| names[v]).collect::<Vec<_>>()))
}

fn grid_edges(rows: usize, columns: usize) -> Vec<Vec<usize>> {
    let cells = 0..rows * columns;
    let across = cells.clone().filter(|v| v % columns > 0).map(|v| vec![v - 1, v]);
    across.chain(cells.skip(columns).map(|v| vec![v - columns, v])).collect()
}

/// A `k`-tree, and `hubs` more vertices that are each adjacent to a third of it.
fn near_tree(rng: &mut Rng, n: usize, k: usize, hubs: usize) -> Graph {
    let mut scopes = vec![(0..=k).collect::<Vec<_>>()];
    for v in k + 1..n {
        let mut clique = scopes[rng.usize(..scopes.len())].clone();
        clique[rng.usize(..=k)] = v;
        scopes.push(clique);
    }
    for hub in n..n + hubs {
        scopes.extend((0..n).filter(|_| rng.u32(..3) == 0).map(|v| vec![v, hub]));
    }
    shuffled(rng, n + hubs, scopes)
}

fn tree_by(heuristic: Heuristic, graph: &Graph, cutset: &[u32]) -> TreeDecomposition {
    let sizes = vec![2; graph.vertex_count()];
    heuristic.tree(graph, &sizes, cutset, &mut Effort::new(u64::MAX, &Stop::default())).unwrap()
}

fn assert_sound(graph: &Graph, cutset: &[u32], tree: &TreeDecomposition) {
    let structure = Structure { cutset: cutset.to_vec(), tree: tree.clone() };
    assert_eq!(validate(graph, &structure), Ok(()));
    for cluster in &tree.clusters[1..] {
        let parent = &tree.clusters[cluster.parent.unwrap() as usize];
        assert!(!cluster.own.is_empty());
        assert!(cluster.separator.len() < parent.vertices().count().max(1));
    }
}

#[test]
fn every_way_to_a_tree_is_valid() {
    let (mut rng, stop) = (Rng::with_seed(1), Stop::default());
    for round in 0..1500 {
        let n = rng.u32(1..30);
        let scopes = rng.u32(..2 * n);
        let graph = random_graph(&mut rng, n, scopes);
        let sizes: Vec<u32> = (0..n).map(|_| rng.u32(1..9)).collect();
        let cutset: Vec<u32> = (0..n).filter(|_| rng.u32(..5) == 0).collect();
        let limit = if rng.bool() { u64::MAX } else { rng.u64(..8000) };
        let effort = || Effort::new(limit, &stop);
        let tree = HEURISTICS[round % 5].tree(&graph, &sizes, &cutset, &mut effort()).unwrap();
        assert_sound(&graph, &cutset, &tree);
        let again = TreeDecomposition::from_order(&graph, &cutset, &tree.elimination_order());
        assert!(again.width() <= tree.width());
        let rerooted = tree.rerooted(rng.usize(..tree.clusters.len()));
        assert_sound(&graph, &cutset, &rerooted);
        assert_eq!(rerooted.clusters.len(), tree.clusters.len());
        let joined = tree.with_separators_up_to(2);
        assert_sound(&graph, &cutset, &joined);
        assert!(joined.max_separator() <= 2);
        let merged = tree.merging(&graph, &cutset);
        assert_sound(&graph, &[], &merged);
        assert_sound(&graph, &cutset, &merged.without(&cutset));

        let narrow = find_cutset(&graph, &vec![2; n as usize], 2.0, &mut effort()).unwrap();
        assert_sound(&graph, &narrow.cutset, &narrow.tree);
        assert!(narrow.tree.width() <= 1);
        let small = find_cutset(&graph, &sizes, 5.0, &mut effort()).unwrap();
        assert_sound(&graph, &small.cutset, &small.tree);
        assert!(small.tree.clusters.iter().all(|cluster| cluster.bits(&sizes) < 5.001));

        let cutsets = [CutsetRule::Auto, CutsetRule::BalasYu, CutsetRule::Given(cutset)];
        let trees = [TreeRule::Auto, TreeRule::Mcs, TreeRule::Merging, TreeRule::Given(merged)];
        let request =
            Request { cutset: cutsets[round % 3].clone(), tree: trees[round % 4].clone() };
        let built = Structure::build(&graph, &sizes, &request, limit, &stop).unwrap();
        assert_sound(&graph, &built.cutset, &built.tree);
    }
}

#[test]
fn min_fill_always_takes_a_vertex_of_least_fill() {
    let mut rng = Rng::with_seed(2);
    // The padding takes the graph past the size of a bit matrix.
    for padding in [0, 1100].repeat(10) {
        let core = random_graph(&mut rng, 25, 50);
        let graph = Graph::from_scopes(25 + padding, core.edges().map(|(u, v)| [u, v]));
        let mut order = Heuristic::MinFill
            .order(
                &graph,
                &vec![2; 25 + padding],
                &[],
                7,
                &mut Effort::new(1 << 40, &Stop::default()),
            )
            .unwrap();
        order.retain(|&v| v < 25);
        let mut edges: Vec<_> = core.edges().flat_map(|(u, v)| [(u, v), (v, u)]).collect();
        for (step, &v) in order.iter().enumerate() {
            let fill = |v: u32| {
                let around = || edges.iter().filter(move |edge| edge.0 == v).map(|edge| edge.1);
                let pairs = around().flat_map(|a| around().map(move |b| (a, b)));
                pairs.filter(|pair| pair.0 != pair.1 && !edges.contains(pair)).collect::<Vec<_>>()
            };
            let added = fill(v);
            assert!(order[step..].iter().all(|&u| fill(u).len() >= added.len()));
            edges.extend(added);
            edges.retain(|&(a, b)| a != v && b != v);
        }
    }
}

#[test]
fn a_sweep_crosses_grids_and_their_line_graphs_along_the_short_side() {
    let mut rng = Rng::with_seed(3);
    for (rows, columns) in [(2, 9), (3, 20), (5, 5), (6, 40), (30, 7), (14, 14), (16, 17)].repeat(6)
    {
        let edges = grid_edges(rows, columns);
        let grid = shuffled(&mut rng, rows * columns, edges.clone());
        assert_eq!(tree_by(Heuristic::Sweep, &grid, &[]).width(), rows.min(columns));
        let at_cell = |cell| (0..edges.len()).filter(|&e| edges[e].contains(&cell)).collect();
        let line = shuffled(&mut rng, edges.len(), (0..rows * columns).map(at_cell).collect());
        // A cut has one edge more than the side, and crossing a cell holds two more at once.
        let width = tree_by(Heuristic::Sweep, &line, &[]).width();
        assert!(width <= rows.min(columns) + 2, "{rows} by {columns}: {width}");
    }
}

#[test]
fn a_sweep_needs_no_corner_of_low_degree() {
    let mut rng = Rng::with_seed(8);
    for (rows, columns) in [(14, 14), (12, 40)] {
        // Presolve merges the two edges at each corner of a tiling.
        let edges = grid_edges(rows, columns);
        let at_cell = |cell| (0..edges.len()).filter(|&e| edges[e].contains(&cell)).collect();
        let mut scopes: Vec<Vec<usize>> = (0..rows * columns).map(at_cell).collect();
        for corner in [0, columns - 1, (rows - 1) * columns, rows * columns - 1] {
            let (kept, merged) = (scopes[corner][0], scopes[corner][1]);
            scopes.iter_mut().flatten().filter(|e| **e == merged).for_each(|e| *e = kept);
        }
        let line = shuffled(&mut rng, edges.len(), scopes);
        assert!(tree_by(Heuristic::Sweep, &line, &[]).width() <= rows + 3);
        let holed = edges.into_iter().filter(|_| rng.u32(..20) > 0).collect();
        let holed = shuffled(&mut rng, rows * columns, holed);
        assert!(tree_by(Heuristic::Sweep, &holed, &[]).width() <= rows + 2);
    }
}

#[test]
fn hubs_cost_linear_work_and_become_the_cutset() {
    let (mut rng, stop) = (Rng::with_seed(4), Stop::default());
    let work = [2_000, 20_000].map(|n| {
        let (graph, sizes) = (near_tree(&mut rng, n, 3, 4), vec![3; n + 4]);
        let mut effort = Effort::new(u64::MAX, &stop);
        assert!(best_tree(&graph, &sizes, &[], &mut effort).unwrap().width() <= 8);
        let built = Structure::build(&graph, &sizes, &Request::default(), u64::MAX, &stop).unwrap();
        assert!(built.cutset.len() <= 5 && built.tree.width() == 3);
        effort.spent
    });
    assert!(work[1] < 13 * work[0], "{work:?}");
    let grid = shuffled(&mut rng, 240, grid_edges(6, 40));
    let built = Structure::build(&grid, &[10; 240], &Request::default(), u64::MAX, &stop).unwrap();
    assert_eq!((built.cutset.len(), built.tree.width()), (0, 6));
}

#[test]
fn hubs_with_few_neighbours_become_the_cutset_too() {
    let (mut rng, n) = (Rng::with_seed(8), 4000);
    let mut edges: Vec<Vec<usize>> =
        near_tree(&mut rng, n, 3, 0).edges().map(|(u, v)| vec![u as usize, v as usize]).collect();
    edges.extend((0..n * 6 / 20).map(|at| vec![rng.usize(..n), n + at % 6]));
    let graph = shuffled(&mut rng, n + 6, edges);
    let built =
        Structure::build(&graph, &vec![8; n + 6], &Request::default(), u64::MAX, &Stop::default())
            .unwrap();
    assert!(
        built.cutset.len() <= 8 && built.tree.width() <= 4,
        "{} {}",
        built.cutset.len(),
        built.tree.width()
    );
}

#[test]
fn balas_yu_leaves_a_maximal_triangulated_subgraph() {
    let triangulated_without = |graph: &Graph, cutset: &[u32]| {
        let bags = tree_by(Heuristic::MinFill, graph, cutset).bags();
        bags.iter().all(|b| b.iter().all(|&u| b.iter().all(|&v| u == v || graph.adjacent(u, v))))
    };
    let mut rng = Rng::with_seed(5);
    for _ in 0..100 {
        let graph = random_graph(&mut rng, 16, 30);
        let cutset = balas_yu(&graph);
        assert!(triangulated_without(&graph, &cutset));
        for at in 0..cutset.len() {
            assert!(!triangulated_without(&graph, &[&cutset[..at], &cutset[at + 1..]].concat()));
        }
    }
}

#[test]
fn a_context_holds_the_cutset_vertices_that_touch_the_subtree() {
    let graph = Graph::from_scopes(6, [[0, 1], [1, 2], [2, 3], [4, 0], [5, 1], [4, 5]]);
    let tree = TreeDecomposition::from_order(&graph, &[5, 4], &[0, 1, 2, 3]);
    let contexts = contexts(&graph, &Structure { cutset: vec![5, 4], tree });
    assert_eq!(contexts, [vec![4, 5], vec![4, 5], vec![4]]);
}

#[test]
fn a_long_scope_is_refused_and_a_stop_is_heeded() {
    assert!(Graph::bounded(100_000, [(0..100_000).collect::<Vec<u32>>()], 1 << 20).is_none());
    assert!(Graph::bounded(4, [[0, 1], [1, 2], [2, 3]], 2).is_none());
    let graph = Graph::bounded(5, [[0, 1], [1, 0], [2, 3]], 2).unwrap();
    assert_eq!(graph.components(), [vec![0, 1], vec![2, 3], vec![4]]);
    assert_eq!(validate(&graph, &Structure::single_cluster(5)), Ok(()));
    assert_eq!(validate(&graph, &Structure::single_cluster(4)), Err(Invalid::MissingVertex(4)));
    let stop = Stop::default();
    stop.request();
    assert!(Structure::build(&graph, &[2; 5], &Request::default(), u64::MAX, &stop).is_err());
}

#[test]
fn pace_files_read_back_however_they_were_saved() {
    let graph = random_graph(&mut Rng::with_seed(6), 20, 25);
    let cutset = vec![3, 11];
    let structure = Structure { tree: tree_by(Heuristic::MinFill, &graph, &cutset), cutset };
    let mut bytes = Vec::new();
    pace::write_decomposition(&graph, &structure, &mut bytes).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let clean = pace::read_decomposition(text.as_bytes(), &graph).unwrap();
    assert_sound(&graph, &[], &clean);
    for saved in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into_bytes(),
        [b"c caf\xe9\r", text.replace('\n', "\r").replace(' ', "\t").trim_end().as_bytes()]
            .concat(),
    ] {
        assert_eq!(pace::read_decomposition(&saved, &graph).unwrap().bags(), clean.bags());
    }
    let mut bytes = Vec::new();
    pace::write_graph(&Graph::from_scopes(3, [[2, 0]]), &mut bytes).unwrap();
    assert_eq!(bytes, b"p tw 3 1\n1 3\n");
}

#[test]
fn a_bad_decomposition_is_refused_with_its_fault() {
    let path = Graph::from_scopes(3, [[0, 1], [1, 2]]);
    for (text, message) in [
        ("", "empty"),
        ("\0\0\0", "binary"),
        ("p tw 3 2", "line 1: expected the header"),
        ("s td 1 3 4", "the graph has 3"),
        ("s td 4000000000 3 3\nb 1 1 2 3", "declares 4000000000 bags"),
        ("s td 1 2 3\nb 1 1 2 3", "largest bag of 2"),
        ("s td 1 3 3\nb 1 1 2 4", "line 2: vertex 4 is outside"),
        ("s td 1 3 3\nb 1 1 x", "line 2: expected a number"),
        ("s td 2 3 3\nb 1 1 2 3\nb 1 1", "line 3: bag 1 is listed twice"),
        ("s td 1 2 3\nb 1 1 2", "vertex 3 is in no bag"),
        ("s td 2 2 3\nb 1 1 2\nb 2 3\n1 2", "edge 2 3"),
        ("s td 2 2 3\nb 1 1 2\nb 2 2 3", "joins bag 2"),
        ("s td 2 2 3\nb 1 1 2\nb 2 2 3\n1 2\n2 1", "cycle"),
        ("s td 3 2 3\nb 1 1 2\nb 2 3\nb 3 2 3\n1 2\n2 3", "vertex 2 are not connected"),
    ] {
        let refusal = pace::read_decomposition(text.as_bytes(), &path).unwrap_err().to_string();
        assert!(refusal.contains(message), "{text:?}: {refusal}");
    }
}
