include "ccbtd_graph.mzn";
include "reachable.mzn";

% Every node of a cycle may serve as the root, so this one variable is not determined.
predicate fzn_dconnected(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es) =
  let { var index_set(ns): root } in ccbtd_is_reachable(from, to, root, ns, es);
