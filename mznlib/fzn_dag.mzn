include "ccbtd_graph.mzn";

% In the standard decomposition a chosen arc needs its head to be chosen, but not its tail.
predicate fzn_dag(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es) =
  let { set of int: Nodes = index_set(ns) } in
  forall (e in index_set(es)) (es[e] -> ns[to[e]]) /\
  ccbtd_dag(ccbtd_renumber(from, Nodes), ccbtd_renumber(to, Nodes), [true | node in Nodes], es);
