include "ccbtd_graph_reif.mzn";

predicate fzn_reachable_reif(array [int] of int: from, array [int] of int: to,
    var int: root, array [int] of var bool: ns, array [int] of var bool: es, var bool: b) =
  ccbtd_connected_if(from, to, [root], ns, es, true, b);
