% What the graph globals are made of: one of four native shapes, and sums at each node.
%
% The standard decompositions count all the edges, and introduce free variables. Without those the
% model stays as narrow as its graph, and each solution has one flat form.

% Nodes are numbered from 1, and a chosen edge has both its ends chosen.
predicate ccbtd_connected(array [int] of int: from, array [int] of int: to,
  array [int] of var bool: ns, array [int] of var bool: es);
predicate ccbtd_tree(array [int] of int: from, array [int] of int: to,
  array [int] of var bool: ns, array [int] of var bool: es);
predicate ccbtd_dag(array [int] of int: from, array [int] of int: to,
  array [int] of var bool: ns, array [int] of var bool: es);
predicate ccbtd_dreachable(array [int] of int: from, array [int] of int: to,
  array [int] of var bool: ns, array [int] of var bool: es, var int: root);

% The ends, numbered from 1. One that is not a node becomes the first.
function array [int] of int: ccbtd_renumber(array [int] of int: ends, set of int: Nodes) =
  [if node in Nodes then node - min(Nodes) + 1 else 1 endif | node in ends];

% As in the standard library, an edge cannot be chosen if one of its ends is not a node.
predicate ccbtd_no_stray_edge(array [int] of int: from, array [int] of int: to,
    set of int: Nodes, array [int] of var bool: es) =
  forall (e in index_set(es) where not (from[e] in Nodes /\ to[e] in Nodes)) (not es[e]);

predicate ccbtd_is_connected(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es) =
  let { set of int: Nodes = index_set(ns) } in
  if length(ns) = 0 then false else
    ccbtd_no_stray_edge(from, to, Nodes, es) /\
    ccbtd_connected(ccbtd_renumber(from, Nodes), ccbtd_renumber(to, Nodes), ns, es)
  endif;

predicate ccbtd_is_tree(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es) =
  let { set of int: Nodes = index_set(ns) } in
  if length(ns) = 0 then false else
    ccbtd_no_stray_edge(from, to, Nodes, es) /\
    ccbtd_tree(ccbtd_renumber(from, Nodes), ccbtd_renumber(to, Nodes), ns, es)
  endif;

predicate ccbtd_is_reachable(array [int] of int: from, array [int] of int: to, var int: root,
    array [int] of var bool: ns, array [int] of var bool: es) =
  let { set of int: Nodes = index_set(ns) } in
  if length(ns) = 0 then false else
    root in Nodes /\
    ccbtd_no_stray_edge(from, to, Nodes, es) /\
    ccbtd_dreachable(ccbtd_renumber(from, Nodes), ccbtd_renumber(to, Nodes), ns, es,
      root - min(Nodes) + 1)
  endif;

% `ns[node]`, but with no constraint over all the nodes.
predicate ccbtd_is_chosen(var int: node, array [int] of var bool: ns) =
  node in index_set(ns) /\ forall (n in index_set(ns)) (node = n -> ns[n]);

% For each of the nodes 1..n, the edges that have it in `ends`, which starts at 1.
%
% Sorting puts each node just before its own ends. Filtering the ends for each node would take
% quadratic time.
function array [int] of set of int: ccbtd_edges_at(array [int] of int: ends, int: n) =
  let {
    array [int] of int: keys = [2 * i | i in 1..n] ++ [2 * node + 1 | node in ends];
    array [int] of int: order = sort_by([k | k in index_set(keys)], keys);
    array [int] of int: starts = [k | k in index_set(order) where order[k] <= n] ++ [length(order) + 1];
  } in [{order[k] - n | k in starts[i] + 1..starts[i + 1] - 1} | i in 1..n];

% At each node, the chosen edges that end there and the `terminals` that are there number `degree`
% if the node is chosen, and none if not. Both arrays of edges start at 1.
predicate ccbtd_degrees(array [int] of int: ends, array [int] of var int: terminals, int: degree,
    array [int] of var bool: ns, array [int] of var bool: es) =
  let {
    set of int: Nodes = index_set(ns);
    array [int] of set of int: edges = ccbtd_edges_at(ccbtd_renumber(ends, Nodes), length(ns));
  } in
  forall (terminal in terminals) (terminal in Nodes) /\
  forall (i in 1..length(ns)) (
    let { int: node = min(Nodes) + i - 1 } in
    sum (e in edges[i]) (bool2int(es[e])) +
    sum (terminal in terminals) (bool2int(terminal = node)) = degree * bool2int(ns[node])
  );

predicate ccbtd_is_dtree(array [int] of int: from, array [int] of int: to, var int: root,
    array [int] of var bool: ns, array [int] of var bool: es) =
  ccbtd_is_tree(from, to, ns, es) /\ ccbtd_degrees(array1d(to), [root], 1, ns, array1d(es));

predicate ccbtd_is_dpath(array [int] of int: from, array [int] of int: to, var int: source,
    var int: sink, array [int] of var bool: ns, array [int] of var bool: es) =
  ccbtd_is_dtree(from, to, source, ns, es) /\
  ccbtd_degrees(array1d(from), [sink], 1, ns, array1d(es));

predicate ccbtd_is_path(array [int] of int: from, array [int] of int: to, var int: source,
    var int: sink, array [int] of var bool: ns, array [int] of var bool: es) =
  ccbtd_is_tree(from, to, ns, es) /\ ccbtd_degrees(from ++ to, [source, sink], 2, ns, es ++ es);
