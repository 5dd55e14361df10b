include "ccbtd_graph.mzn";

% The witness is the set of nodes that a cycle leads to: each is entered from another, no arc leaves
% it, and the rest has no cycle.
predicate fzn_dag_reif(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es, var bool: b) =
  let {
    array [int] of int: tail = ccbtd_renumber(from, index_set(ns));
    array [int] of int: head = ccbtd_renumber(to, index_set(ns));
    array [int] of var bool: arcs = array1d(es);
    array [int] of set of int: entering = ccbtd_edges_at(head, length(ns));
    array [1..length(ns)] of var bool: looped;
  } in
  forall (i in index_set(looped)) (
    looped[i] <-> exists (e in entering[i]) (arcs[e] /\ looped[tail[e]])
  ) /\
  ccbtd_dag(tail, head, [true | it in looped], [arcs[e] /\ not looped[head[e]] | e in index_set(arcs)]) /\
  (b <-> forall (it in looped) (not it) /\ forall (e in index_set(es)) (es[e] -> ns[to[e]]));
