include "ccbtd_graph.mzn";
include "reachable.mzn";

predicate fzn_connected(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es) =
  ccbtd_is_connected(from, to, ns, es);
