include "ccbtd_graph_reif.mzn";

predicate fzn_connected_reif(array [int] of int: from, array [int] of int: to,
    array [int] of var bool: ns, array [int] of var bool: es, var bool: b) =
  ccbtd_connected_if(from, to, [], ns, es, true, b);
