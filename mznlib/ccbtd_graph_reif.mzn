% The graph globals under a condition.
%
% A native shape always holds, so it cannot be posted on the chosen subgraph. It is posted on a
% *witness* instead: a set of nodes, such as one component, that exists whatever is chosen. The global
% then holds exactly if the witness is everything, which each node can say for itself. So the model
% stays as narrow as its graph, and once the condition is true the native shape filters as usual.
%
% A mere implication uses the same form, since MiniZinc 2.6 never calls an `_imp` where a `_reif` has a
% body. The predicates that take `b` must be called at the root.
include "ccbtd_graph.mzn";

% The edges that are chosen, and whose ends are chosen nodes. They are numbered from 1.
function array [int] of var bool: ccbtd_held(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es) =
  [
    if {from[e], to[e]} subset index_set(ns) then es[e] /\ ns[from[e]] /\ ns[to[e]] else false endif
    | e in index_set(es)
  ];

% Whether a node is chosen, every chosen edge has its ends, and the witness has every chosen node.
predicate ccbtd_covers(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es, array [int] of var bool: witness) =
  exists (ns) /\
  forall (e in index_set(es)) (
    if {from[e], to[e]} subset index_set(ns) then
      (es[e] -> ns[from[e]]) /\ (es[e] -> ns[to[e]])
    else
      not es[e]
    endif
  ) /\
  forall (i in 1..length(ns)) (ns[min(index_set(ns)) + i - 1] -> witness[i]);

% One component of the chosen subgraph, numbered from 1: that of the first of `anchors`, if it is
% chosen, or else of a node that must be. With neither, any component will do.
function array [int] of var bool: ccbtd_component(array [int] of int: from, array [int] of int: to,
    array [int] of var int: anchors, array [int] of var bool: ns, array [int] of var bool: es)
    :: promise_total =
  if length(ns) = 0 then [] else
    let {
      set of int: Nodes = index_set(ns);
      int: n = length(ns);
      array [int] of int: tail = ccbtd_renumber(from, Nodes);
      array [int] of int: head = ccbtd_renumber(to, Nodes);
      array [int] of var bool: chosen = array1d(ns);
      array [int] of var bool: held = ccbtd_held(from, to, ns, es);
      array [int] of var int: anchor =
        anchors ++ [v | v in Nodes where if is_fixed(ns[v]) then fix(ns[v]) else false endif];
      array [1..n] of var bool: inside;
      constraint forall (i in 1..n) (inside[i] -> chosen[i]);
      constraint forall (i in 1..n where length(anchor) > 0) (
        anchor[1] = min(Nodes) + i - 1 /\ chosen[i] -> inside[i]
      );
      constraint forall (e in index_set(held)) (
        (held[e] /\ inside[tail[e]] -> inside[head[e]]) /\
        (held[e] /\ inside[head[e]] -> inside[tail[e]])
      );
      % The shape needs a node, so a spare one stands in when none is chosen.
      % MiniZinc crashes on `not exists` of an array that is fixed.
      constraint ccbtd_connected(tail, head, inside ++ [forall (it in chosen) (not it)],
        [held[e] /\ inside[tail[e]] | e in index_set(held)]);
    } in inside
  endif;

% The nodes that `root` leads to along the `held` arcs. All are numbered from 1.
function array [int] of var bool: ccbtd_descendants(int: n, array [int] of int: tail,
    array [int] of int: head, var int: root, array [int] of var bool: held) :: promise_total =
  let {
    array [1..n] of var bool: reached;
    constraint forall (e in index_set(held)) (held[e] /\ reached[tail[e]] -> reached[head[e]]);
    constraint ccbtd_dreachable(tail, head, reached,
      [held[e] /\ reached[tail[e]] | e in index_set(held)], root);
  } in reached;

% `b` says whether the subgraph is connected, has all the `terminals`, and meets `also`.
predicate ccbtd_connected_if(array [int] of int: from, array [int] of int: to,
    array [int] of var int: terminals, array [int] of var bool: ns, array [int] of var bool: es,
    var bool: also, var bool: b) =
  let { array [int] of var bool: inside = ccbtd_component(from, to, terminals, ns, es) } in
  b <-> (
    also /\ ccbtd_covers(from, to, ns, es, inside) /\
    forall (terminal in terminals) (ccbtd_is_chosen(terminal, ns))
  );

predicate ccbtd_tree_if(array [int] of int: from, array [int] of int: to,
    array [int] of var int: terminals, array [int] of var bool: ns, array [int] of var bool: es,
    var bool: also, var bool: b) =
  let { var bool: fits; constraint fits <-> (also /\ sum(es) + 1 = sum(ns)) } in
  ccbtd_connected_if(from, to, terminals, ns, es, fits, b);

% In the next three the degrees leave one edge fewer than nodes, so being connected is enough.
predicate ccbtd_dtree_if(array [int] of int: from, array [int] of int: to, var int: root,
    array [int] of var bool: ns, array [int] of var bool: es, var bool: also, var bool: b) =
  let {
    var bool: fits;
    constraint fits <-> (also /\ ccbtd_degrees(array1d(to), [root], 1, ns, array1d(es)));
  } in ccbtd_connected_if(from, to, [root], ns, es, fits, b);

predicate ccbtd_dpath_if(array [int] of int: from, array [int] of int: to, var int: source,
    var int: sink, array [int] of var bool: ns, array [int] of var bool: es, var bool: b) =
  let {
    var bool: fits;
    constraint fits <-> ccbtd_degrees(array1d(from), [sink], 1, ns, array1d(es));
  } in ccbtd_dtree_if(from, to, source, ns, es, fits, b);

predicate ccbtd_path_if(array [int] of int: from, array [int] of int: to, var int: source,
    var int: sink, array [int] of var bool: ns, array [int] of var bool: es, var bool: b) =
  let {
    var bool: fits;
    constraint fits <-> ccbtd_degrees(from ++ to, [source, sink], 2, ns, es ++ es);
  } in ccbtd_connected_if(from, to, [source], ns, es, fits, b);

predicate ccbtd_dreachable_if(array [int] of int: from, array [int] of int: to, var int: root,
    array [int] of var bool: ns, array [int] of var bool: es, var bool: b) =
  if length(ns) = 0 then not b else
    let {
      set of int: Nodes = index_set(ns);
      var Nodes: nearest = max(min(Nodes), min(root, max(Nodes)));
      array [int] of var bool: reached = ccbtd_descendants(length(ns), ccbtd_renumber(from, Nodes),
        ccbtd_renumber(to, Nodes), nearest - min(Nodes) + 1, ccbtd_held(from, to, ns, es));
    } in
    b <-> (ccbtd_is_chosen(root, ns) /\ ccbtd_covers(from, to, ns, es, reached))
  endif;
